<?xml version="1.0" encoding="UTF-8"?>
<!-- A controlling function calls a radio user, and sends the re-INVITEs of TR 24.883 111.1.1.2.1.3. -->
<scenario name="iwf-controlling">
  <send retrans="500"><![CDATA[
    INVITE sip:terminating@mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Answer-Mode: Manual
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 16000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 16002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:unit7@mcptt.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:alice@east.example</mcpttURI></mcptt-calling-user-id>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180"/>
  <recv response="200" rrs="true">
    <action>
      <ereg regexp="m=audio [1-9][0-9]* RTP/AVP 97.*i=speech.*m=application [1-9][0-9]* udp MCPTT" search_in="body" check_it="true" assign_to="seen"/>
      <ereg regexp=";tag=([^;]+)" search_in="hdr" header="To:" check_it="true" assign_to="seen,tag"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <!-- Step 1: the caller makes it an emergency call. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Resource-Priority: mcpttp.15
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 16000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 16002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:unit7@mcptt.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:alice@east.example</mcpttURI></mcptt-calling-user-id>
    <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
    <alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg regexp="m=audio [1-9][0-9]* RTP/AVP 97.*i=speech.*m=application [1-9][0-9]* udp MCPTT" search_in="body" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Content-Length: 0
  ]]></send>

  <!-- The radio user has an emergency too, with an alert. -->
  <recv request="INVITE">
    <action>
      <ereg regexp="mcpttp.15" search_in="hdr" header="Resource-Priority:" check_it="true" assign_to="seen"/>
      <ereg regexp="emergency-ind[^/]*true" search_in="body" check_it="true" assign_to="seen"/>
      <ereg regexp="alert-ind[^/]*true" search_in="body" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 16000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 16002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>
  <recv request="ACK"/>

  <!-- Steps 2 b and 2 c: the emergency is cancelled, and the alert stands. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 3 INVITE
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Resource-Priority: mcpttp.0
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 16000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 16002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:unit7@mcptt.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:alice@east.example</mcpttURI></mcptt-calling-user-id>
    <emergency-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></emergency-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg regexp="m=audio [1-9][0-9]* RTP/AVP 97.*i=speech.*m=application [1-9][0-9]* udp MCPTT" search_in="body" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Content-Length: 0
  ]]></send>

  <!-- The radio user raises the emergency again. -->
  <recv request="INVITE">
    <action>
      <ereg regexp="mcpttp.15" search_in="hdr" header="Resource-Priority:" check_it="true" assign_to="seen"/>
      <ereg regexp="emergency-ind[^/]*true" search_in="body" check_it="true" assign_to="seen"/>
      <ereg regexp="alert-ind[^/]*false" search_in="body" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 16000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 16002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>
  <recv request="ACK"/>

  <!-- Step 2 a iii B: the alert is cancelled as well. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 4 INVITE
    Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Resource-Priority: mcpttp.0
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 16000 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 16002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:unit7@mcptt.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:alice@east.example</mcpttURI></mcptt-calling-user-id>
    <emergency-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></emergency-ind>
    <alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind>
    <originated-by type="Normal"><mcpttURI>sip:unit7@mcptt.example</mcpttURI></originated-by>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg regexp="m=audio [1-9][0-9]* RTP/AVP 97.*i=speech.*m=application [1-9][0-9]* udp MCPTT" search_in="body" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:controlling@east.example>;tag=[pid]-[call_number]
    To: <sip:terminating@mcptt.example>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 4 ACK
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
  <Reference variables="seen"/>
</scenario>
