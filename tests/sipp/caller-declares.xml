<?xml version="1.0" encoding="UTF-8"?>
<!-- Alice joins a chat group with an emergency (TS 24.379 10.1.2.4.1.1), and leaves once the dispatcher
     has cancelled it. Notes each mcptt-info body. -->
<scenario name="caller-declares">
  <send retrans="500"><![CDATA[
    INVITE sip:originating@mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@mcptt.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    P-Asserted-Identity: <sip:alice@mcptt.example>
    Resource-Priority: mcpttp.15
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
    <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@mcptt.example</mcpttURI></mcptt-request-uri>
    <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
    <alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="Contact:" start_line="true" regexp="isfocus" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Require:" start_line="true" regexp="timer" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="a=rtpmap:97 AMR-WB/16000" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=application [1-9][0-9]* udp MCPTT" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@mcptt.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.0" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;emergency-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;false&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:dispatcher@mcptt.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;\?xml.*&lt;/mcpttinfo&gt;" check_it="true" assign_to="xml"/>
      <log message="[$xml]"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Type: application/sdp
    Content-Length: [len]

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
  ]]></send>

  <recv request="ACK"/>

  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@mcptt.example>;tag=[pid]-[call_number]
    To: <sip:originating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>

  <recv response="200"/>
</scenario>
