<?xml version="1.0" encoding="UTF-8"?>
<!-- Bob's client rings, answers and is hung up on. Goes with focus-invites. -->
<scenario name="client-answers">
  <!-- TS 24.379 6.3.2.2.3, and steps 6 to 10 of 10.1.2.3.1.3 -->
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:bob@ims.example SIP/2.0" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Max-Forwards:" regexp="^ *69$" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Contact:" start_line="true" regexp="isfocus" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Accept-Contact:" regexp="\+g\.3gpp\.mcptt;require;explicit" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Supported:" regexp="timer" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Session-Expires:" regexp="[0-9]+" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="&lt;sip:controlling@east.example&gt;" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.0" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=audio 6000 RTP/AVP 97" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-group-id[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:harbour@east.example&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Require: timer
    Session-Expires: 1800;refresher=uas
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

  <!-- Where packets are lost, the BYE may come first. -->
  <recv request="ACK" optional="true"/>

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

  <!-- As long as option -d says, to answer a repeated BYE. -->
  <pause/>
</scenario>
