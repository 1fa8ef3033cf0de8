<?xml version="1.0" encoding="UTF-8"?>
<!-- A controlling function gets the INVITE that a REFER has caused, and the CANCEL when the session
     is released. It leaves the INVITE unanswered, since SIPp could not acknowledge a Connect. -->
<scenario name="preestablished-admits">
  <!-- TS 24.379 6.3.2.1.4 -->
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Accept-Contact:" start_line="true" regexp="\+g\.3gpp\.mcptt" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:harbour@east.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:bob@mcptt.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio [1-9][0-9]* RTP/AVP 97" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 7[01]00 " check_it_inverse="true" assign_to="_"/>
      <ereg search_in="hdr" header="CSeq:" start_line="true" regexp="[0-9]+" check_it="true" assign_to="cseq"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 183 Session Progress
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    P-Asserted-Identity: <sip:controlling@east.example>
    Content-Type: application/sdp
    Content-Length: [len]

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
  ]]></send>

  <recv request="CANCEL"/>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <send><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    CSeq: [$cseq] INVITE
    Content-Length: 0
  ]]></send>

  <recv request="ACK"/>
</scenario>
