<?xml version="1.0" encoding="UTF-8"?>
<!-- Sends one call-back MESSAGE (TS 24.379 11.1.5) and notes the outcome.
     Keys: caller, callee, element, type, urgency. -->
<scenario name="call-back-sender">
  <send retrans="500">
    <![CDATA[
      MESSAGE sip:originating@mcptt.example SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@mcptt.example>;tag=[pid]-[call_number]
      To: <sip:originating@mcptt.example>
      Call-ID: [call_id]
      CSeq: 1 MESSAGE
      P-Asserted-Identity: <sip:[caller]@mcptt.example>
      Accept-Contact: *;+g.3gpp.mcptt;require;explicit
      Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <anyExt><[element]>private-call-call-back-[type]</[element]>
      <urgency-ind>[urgency]</urgency-ind></anyExt>
      </mcptt-Params></mcpttinfo>
      --part
      Content-Type: application/resource-lists+xml

      <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
      <list><entry uri="sip:[callee]@mcptt.example"/></list>
      </resource-lists>
      --part--
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="403" optional="true" next="end">
    <action>
      <ereg regexp="&quot;([0-9]+) " search_in="hdr" header="Warning:" check_it="true" assign_to="seen,warning"/>
      <log message="403 [$warning]"/>
    </action>
  </recv>
  <recv response="486" optional="true" next="end">
    <action>
      <ereg regexp="&quot;([0-9]+) " search_in="hdr" header="Warning:" check_it="true" assign_to="seen,warning"/>
      <log message="486 [$warning]"/>
    </action>
  </recv>
  <recv response="200">
    <action>
      <log message="200"/>
    </action>
  </recv>
  <label id="end"/>
  <nop/>
</scenario>
