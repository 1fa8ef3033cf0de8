<?xml version="1.0" encoding="UTF-8"?>
<!-- A peer's controlling function admits Bob, refuses his imminent peril, accepts his emergency and
     cancels it. Goes with client-joins. -->
<scenario name="focus-admits">
  <!-- TS 24.379 6.3.2.1.3 -->
  <recv request="INVITE" rrs="true">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:controlling@east.example SIP/2.0" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Contact:" start_line="true" regexp="\+g\.3gpp\.mcptt" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="&lt;sip:bob@ims.example&gt;" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="P-Asserted-Service:" regexp="icsi.mcptt" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Supported:" regexp="timer" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:harbour@east.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:bob@mcptt.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 7000 RTP/AVP 97" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="To:" start_line="true" regexp=".*" check_it="true" assign_to="local"/>
      <ereg search_in="hdr" header="From:" start_line="true" regexp=".*" check_it="true" assign_to="remote"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:session-[call_number]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    P-Asserted-Identity: <sip:controlling@east.example>
    Require: timer
    Session-Expires: 1800;refresher=uac
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 6000 RTP/AVP 97
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    m=application 6002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>

  <recv request="ACK"/>

  <recv request="INVITE">
    <action>
      <ereg search_in="body" regexp="&lt;imminentperil-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;true&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    SIP/2.0 403 Forbidden
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <imminentperil-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></imminentperil-ind>
    </mcptt-Params></mcpttinfo>
  ]]></send>

  <recv request="ACK"/>

  <!-- 10.1.2.3.1.2 steps 3 and 6 -->
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:session-[0-9]+@" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.15" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;emergency-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;true&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:session-[call_number]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 6100 RTP/AVP 97
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    m=application 6102 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>

  <recv request="ACK"/>

  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From:[$local];tag=[pid]-[call_number]
    To:[$remote]
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:session-[call_number]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    P-Asserted-Identity: <sip:controlling@east.example>
    Resource-Priority: mcpttp.0
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 6200 RTP/AVP 97
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    m=application 6202 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-calling-group-id type="Normal"><mcpttURI>sip:harbour@east.example</mcpttURI></mcptt-calling-group-id>
    <emergency-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></emergency-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg search_in="body" regexp="m=audio 7200 RTP/AVP 97" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From:[$local];tag=[pid]-[call_number]
    To:[$remote]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <recv request="BYE"/>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
