<?xml version="1.0" encoding="UTF-8"?>
<!-- A controlling function calls Bob into an emergency, cancels it and sees him leave. -->
<scenario name="preestablished-invites">
  <send><![CDATA[
    INVITE sip:terminating@mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    P-Asserted-Identity: <sip:controlling@east.example>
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
    m=audio 6000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 6002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>chat</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:bob@mcptt.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-group-id type="Normal"><mcpttURI>sip:harbour@east.example</mcpttURI></mcptt-calling-group-id>
    <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <!-- TS 24.379 6.3.2.2.4.2 and 6.3.2.2.2 -->
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="Require:" start_line="true" regexp="timer" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Supported:" start_line="true" regexp="tdialog" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Contact:" start_line="true" regexp="\+g\.3gpp\.mcptt" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=application [1-9][0-9]* udp MCPTT" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 7[01]00 " check_it_inverse="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <send><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    P-Asserted-Identity: <sip:controlling@east.example>
    Resource-Priority: mcpttp.0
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
    m=audio 6000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 6002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>chat</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:bob@mcptt.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-group-id type="Normal"><mcpttURI>sip:harbour@east.example</mcpttURI></mcptt-calling-group-id>
    <emergency-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></emergency-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg search_in="body" regexp="m=audio [1-9][0-9]* RTP/AVP 97" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 7[01]00 " check_it_inverse="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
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
