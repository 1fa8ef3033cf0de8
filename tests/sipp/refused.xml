<?xml version="1.0" encoding="UTF-8"?>
<!-- An INVITE that is refused. Notes the response as a line of CASE|STATUS|WARNING|RETRY-AFTER.
     Its injection file has: case, service, asserted identity, Contact tag, mcptt-request-uri, codec. -->
<scenario name="refused">
  <send retrans="500"><![CDATA[
    INVITE sip:[field1]@mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]
    Max-Forwards: 70
    From: <[field2]>;tag=[pid]-[call_number]
    To: <sip:[field1]@mcptt.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:caller@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;[field3]
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    P-Asserted-Identity: <[field2]>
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
    a=rtpmap:97 [field5]
    a=fmtp:97 octet-align=1
    m=application 6002 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>chat</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>[field4]</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="400" optional="true" next="refused"/>
  <recv response="403" optional="true" next="refused"/>
  <recv response="404" optional="true" next="refused"/>
  <recv response="480" optional="true" next="refused"/>
  <recv response="488" optional="true" next="refused"/>
  <recv response="500"/>

  <label id="refused"/>
  <nop>
    <action>
      <assignstr assign_to="response" value="[last_message]"/>
      <ereg search_in="var" variable="response" regexp="^SIP/2.0 ([0-9]{3})" check_it="true" assign_to="_,status"/>
      <ereg search_in="var" variable="response" regexp="Warning: 399 [^ ]+ &quot;([0-9]{3}) " assign_to="_,warning"/>
      <ereg search_in="var" variable="response" regexp="Retry-After: ([0-9]+)" assign_to="_,retry"/>
      <log message="[field0]|[$status]|[$warning]|[$retry]"/>
    </action>
  </nop>

  <send><![CDATA[
    ACK sip:[field1]@mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]
    Max-Forwards: 70
    From: <[field2]>;tag=[pid]-[call_number]
    To: <sip:[field1]@mcptt.example>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
</scenario>
