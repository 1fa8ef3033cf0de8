<?xml version="1.0" encoding="UTF-8"?>
<!-- Registers [service] with SIPp's own digest authentication. [contact] is where it takes calls. -->
<scenario name="register">
  <send retrans="500"><![CDATA[
    REGISTER sip:mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example>;tag=[call_number]
    To: <sip:[service]@mcptt.example>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[service]@[contact]>
    Content-Length: 0

  ]]></send>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
    REGISTER sip:mcptt.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@mcptt.example>;tag=[call_number]
    To: <sip:[service]@mcptt.example>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[service]@[contact]>
    [authentication]
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
</scenario>
