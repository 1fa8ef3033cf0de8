<?xml version="1.0" encoding="UTF-8"?>
<!-- A controlling function invites Bob (TS 24.379 10.1.2.3.1.3) and hangs up. Goes with client-answers. -->
<scenario name="focus-invites">
  <send retrans="500"><![CDATA[
    INVITE sip:terminating@mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:session-[call_number]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    P-Asserted-Identity: <sip:controlling@east.example>
    Resource-Priority: mcpttp.0
    Supported: timer
    Session-Expires: 1800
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
    a=rtpmap:97 AMR-WB/16000
    a=fmtp:97 octet-align=1
    m=application 6002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>chat</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:bob@mcptt.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:dave@east.example</mcpttURI></mcptt-calling-user-id>
    <mcptt-calling-group-id type="Normal"><mcpttURI>sip:harbour@east.example</mcpttURI></mcptt-calling-group-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <!-- 6.3.2.2.4.2 -->
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="Require:" start_line="true" regexp="timer" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Session-Expires:" regexp="refresher=uas" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Supported:" regexp="tdialog" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Contact:" start_line="true" regexp="\+g\.3gpp\.mcptt" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="&lt;sip:bob@ims.example&gt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 7000 RTP/AVP 97" check_it="true" assign_to="_"/>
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

  <!-- Named, or SIPp would take a repeated 200 to the INVITE for its response. -->
  <send retrans="500" start_txn="bye"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>

  <recv response="200" response_txn="bye"/>
</scenario>
