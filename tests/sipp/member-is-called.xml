<?xml version="1.0" encoding="UTF-8"?>
<!-- An affiliated member is called into Alice's emergency (TS 24.379 6.3.3.1.7), and leaves once the
     dispatcher has cancelled it. Notes each mcptt-info body. -->
<scenario name="member-is-called">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg search_in="hdr" header="Contact:" start_line="true" regexp="isfocus" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.15" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;emergency-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;true&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;alert-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;true&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:alice@mcptt.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-group-id[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:fire@mcptt.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="a=rtpmap:97 AMR-WB/16000" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="To:" start_line="true" regexp=".*" check_it="true" assign_to="local"/>
      <ereg search_in="hdr" header="From:" start_line="true" regexp=".*" check_it="true" assign_to="remote"/>
      <ereg search_in="body" regexp="&lt;\?xml.*&lt;/mcpttinfo&gt;" check_it="true" assign_to="xml"/>
      <log message="[$xml]"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:member@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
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
    Contact: <sip:member@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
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
    From:[$local];tag=[pid]-[call_number]
    To:[$remote]
    Call-ID: [call_id]
    CSeq: 1 BYE
    Content-Length: 0
  ]]></send>

  <recv response="200"/>
</scenario>
