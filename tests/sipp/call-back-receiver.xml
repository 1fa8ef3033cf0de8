<?xml version="1.0" encoding="UTF-8"?>
<!-- Takes one call-back MESSAGE, checks it against TS 24.379 11.1.5.4 and notes who sent what to whom.
     It accepts with 202, but is busy if the urgency is low. -->
<scenario name="call-back-receiver">
  <recv request="MESSAGE">
    <action>
      <ereg regexp="Accept-Contact: \*;\+g.3gpp.mcptt;require;explicit" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="Accept-Contact: \*;\+g.3gpp.icsi-ref=&quot;urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt&quot;;require;explicit" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="urn:urn-7:3gpp-service.ims.icsi.mcptt" search_in="hdr" header="P-Asserted-Service:" check_it="true" assign_to="seen"/>
      <ereg regexp="sip:([a-z]+)@" search_in="hdr" header="P-Asserted-Identity:" check_it="true" assign_to="seen,asserted"/>
      <ereg regexp="mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:([a-z]+)@" search_in="msg" check_it="true" assign_to="seen,caller"/>
      <ereg regexp="mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:([a-z]+)@" search_in="msg" check_it="true" assign_to="seen,callee"/>
      <ereg regexp="-type&gt;private-call-call-back-([a-z-]+)&lt;" search_in="msg" check_it="true" assign_to="seen,type"/>
      <ereg regexp="urgency-ind&gt;low&lt;" search_in="msg" assign_to="low"/>
      <log message="[$asserted] [$caller] [$callee] [$type]"/>
    </action>
  </recv>
  <nop test="low" next="busy"/>
  <send next="end">
    <![CDATA[
      SIP/2.0 202 Accepted
      [last_Via:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <label id="busy"/>
  <send>
    <![CDATA[
      SIP/2.0 486 Busy Here
      [last_Via:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Warning: 399 client "110 user declined the call invitation"
      Content-Length: 0
    ]]>
  </send>
  <label id="end"/>
  <timewait milliseconds="100"/>
</scenario>
