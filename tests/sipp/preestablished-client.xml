<?xml version="1.0" encoding="UTF-8"?>
<!-- Bob sets up a pre-established session, is called into an emergency within it, leaves, joins a
     group by REFER and releases the session. Goes with preestablished-invites and preestablished-admits. -->
<scenario name="preestablished-client">
  <!-- TS 24.379 8.2.2 -->
  <send><![CDATA[
    INVITE sip:preestablished@mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@mcptt.example>;tag=[pid]-[call_number]
    To: <sip:preestablished@mcptt.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    P-Asserted-Identity: <sip:bob@mcptt.example>
    Supported: timer
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 7000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 7002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="To:" start_line="true" regexp="tag=(.*)" check_it="true" assign_to="_,tag"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" start_line="true" regexp="&lt;sip:preestablished@mcptt.example&gt;" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Supported:" start_line="true" regexp="norefersub" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=application [1-9][0-9]* udp MCPTT" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@mcptt.example>;tag=[pid]-[call_number]
    To: <sip:preestablished@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <!-- 8.3.2 -->
  <send><![CDATA[
    UPDATE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@mcptt.example>;tag=[pid]-[call_number]
    To: <sip:preestablished@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 2 UPDATE
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[local_ip_type] [media_ip]
    s=-
    c=IN IP[local_ip_type] [media_ip]
    t=0 0
    m=audio 7100 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 7102 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="body" regexp="m=audio [1-9][0-9]* RTP/AVP 97" check_it="true" assign_to="_"/>
      <log message="idle"/>
    </action>
  </recv>

  <!-- 10.1.2.3.2.2 on an INVITE -->
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Resource-Priority:" start_line="true" regexp="mcpttp\.15" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;emergency-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;true&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-group-id[^&gt;]*&gt;&lt;[^&gt;]*&gt;sip:harbour@east.example&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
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
    m=audio 7100 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 7102 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>

  <recv request="ACK"/>

  <!-- 10.1.2.3.2.2 on a re-INVITE -->
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Resource-Priority:" start_line="true" regexp="mcpttp\.0" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;emergency-ind[^&gt;]*&gt;&lt;[^&gt;]*&gt;false&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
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
    m=audio 7100 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 7102 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>

  <recv request="ACK"/>

  <!-- 6.3.2.1.7 -->
  <send><![CDATA[
    REFER [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@mcptt.example>;tag=[pid]-[call_number]
    To: <[next_url]>
    Call-ID: leave///[call_id]
    CSeq: 1 REFER
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    P-Asserted-Identity: <sip:bob@mcptt.example>
    Target-Dialog: [call_id];local-tag=[$tag];remote-tag=[pid]-[call_number]
    Refer-Sub: false
    Supported: norefersub
    Refer-To: <[next_url];method=BYE>
    Content-Length: 0
  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="Refer-Sub:" start_line="true" regexp="false" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <!-- 10.1.2.3.2.1 -->
  <send><![CDATA[
    REFER [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@mcptt.example>;tag=[pid]-[call_number]
    To: <[next_url]>
    Call-ID: join///[call_id]
    CSeq: 1 REFER
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    P-Asserted-Identity: <sip:bob@mcptt.example>
    Target-Dialog: [call_id];local-tag=[$tag];remote-tag=[pid]-[call_number]
    Refer-Sub: false
    Supported: norefersub
    Refer-To: <cid:list@client.example>
    Require: multiple-refer
    Content-ID: <list@client.example>
    Content-Type: application/resource-lists+xml
    Content-Length: [len]

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>
    <entry uri="sip:harbour@east.example?body=%3Cmcpttinfo%20xmlns%3D%22urn%3A3gpp%3Ans%3AmcpttInfo%3A1.0%22%3E%3Cmcptt-Params%3E%3Csession-type%3Echat%3C%2Fsession-type%3E%3C%2Fmcptt-Params%3E%3C%2Fmcpttinfo%3E"/>
    </list></resource-lists>
  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="Refer-Sub:" start_line="true" regexp="false" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <!-- 8.4.2 -->
  <send><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:bob@mcptt.example>;tag=[pid]-[call_number]
    To: <sip:preestablished@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 3 BYE
    Content-Length: 0
  ]]></send>

  <recv response="200"/>
</scenario>
