<?xml version="1.0" encoding="UTF-8"?>
<!-- Bob joins a peer's group (TS 24.379 10.1.2.3.1.1), re-INVITEs go each way, and he hangs up.
     Goes with focus-admits. -->
<scenario name="client-joins">
  <send retrans="500"><![CDATA[
    INVITE sip:originating@mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@ims.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    P-Asserted-Identity: <sip:bob@ims.example>
    Supported: timer
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 7000 RTP/AVP 97
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    m=application 7002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>chat</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:harbour@east.example</mcpttURI></mcptt-request-uri>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <!-- 6.3.2.1.5.2 -->
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="Require:" start_line="true" regexp="timer" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Session-Expires:" regexp="refresher=uac" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Contact:" start_line="true" regexp="isfocus" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Supported:" regexp="norefersub" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="&lt;sip:controlling@east.example&gt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 6000 RTP/AVP 97" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@ims.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <!-- 10.1.2.3.1.2: a refusal comes back with its body, and the call stays up. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]
    Max-Forwards: 70
    From: <sip:bob@ims.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    P-Asserted-Identity: <sip:bob@ims.example>
    Resource-Priority: mcpttp.8
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 7000 RTP/AVP 97
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    m=application 7002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>chat</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:harbour@east.example</mcpttURI></mcptt-request-uri>
    <imminentperil-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></imminentperil-ind>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="403">
    <action>
      <ereg search_in="body" regexp="&lt;imminentperil-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;false&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]
    Max-Forwards: 70
    From: <sip:bob@ims.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@ims.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 INVITE
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    P-Asserted-Identity: <sip:bob@ims.example>
    Resource-Priority: mcpttp.15
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 7000 RTP/AVP 97
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    m=application 7002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>chat</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:harbour@east.example</mcpttURI></mcptt-request-uri>
    <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="3 INVITE" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 6100 RTP/AVP 97" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@ims.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Content-Length: 0
  ]]></send>

  <!-- 10.1.2.3.1.4 -->
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.0" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;emergency-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;false&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 6200 RTP/AVP 97" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 7200 RTP/AVP 97
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    m=application 7202 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>

  <recv request="ACK"/>

  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@ims.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 4 BYE
    Content-Length: 0
  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="4 BYE" check_it="true" assign_to="_"/>
    </action>
  </recv>
</scenario>
