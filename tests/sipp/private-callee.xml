<?xml version="1.0" encoding="UTF-8"?>
<!-- The other end of private-caller, whose caller must be Alice and whose callee Bob. -->
<scenario name="private-callee">
  <recv request="INVITE">
    <action>
      <ereg regexp="[[:cntrl:]]Contact: [^[:cntrl:]]*;isfocus" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="Manual" search_in="hdr" header="Answer-Mode:" check_it="true" assign_to="seen"/>
      <ereg regexp="session-type&gt;private&lt;" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:alice@" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:bob@" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="m=application [1-9][0-9]* udp MCPTT" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 180 Ringing
      [last_Via:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:client@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Content-Length: 0
    ]]>
  </send>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:client@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP[local_ip_type] [local_ip]
      s=-
      c=IN IP[local_ip_type] [local_ip]
      t=0 0
      m=audio 40000 RTP/AVP 99
      i=speech
      a=rtpmap:99 AMR-WB/16000
      m=application 40002 udp MCPTT
      a=fmtp:MCPTT mc_queueing
    ]]>
  </send>
  <recv request="ACK"/>

  <!-- The upgrade, without its alert. -->
  <recv request="INVITE">
    <action>
      <ereg regexp="mcpttp\.15" search_in="hdr" header="Resource-Priority:" check_it="true" assign_to="seen"/>
      <ereg regexp="emergency-ind[^&gt;]*&gt;&lt;mcpttBoolean&gt;true" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="alert-ind[^&gt;]*&gt;&lt;mcpttBoolean&gt;false" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:client@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP[local_ip_type] [local_ip]
      s=-
      c=IN IP[local_ip_type] [local_ip]
      t=0 0
      m=audio 40000 RTP/AVP 99
      i=speech
      a=rtpmap:99 AMR-WB/16000
      m=application 40002 udp MCPTT
      a=fmtp:MCPTT mc_queueing
    ]]>
  </send>
  <recv request="ACK"/>

  <!-- The cancellation. -->
  <recv request="INVITE">
    <action>
      <ereg regexp="mcpttp\.0" search_in="hdr" header="Resource-Priority:" check_it="true" assign_to="seen"/>
      <ereg regexp="emergency-ind[^&gt;]*&gt;&lt;mcpttBoolean&gt;false" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:client@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP[local_ip_type] [local_ip]
      s=-
      c=IN IP[local_ip_type] [local_ip]
      t=0 0
      m=audio 40000 RTP/AVP 99
      i=speech
      a=rtpmap:99 AMR-WB/16000
      m=application 40002 udp MCPTT
      a=fmtp:MCPTT mc_queueing
    ]]>
  </send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <timewait milliseconds="500"/>
</scenario>
