<?xml version="1.0" encoding="UTF-8"?>
<!-- Bob's client rings until the INVITE is cancelled (RFC 3261 9.2). Goes with focus-cancels. -->
<scenario name="client-rings">
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="[0-9]+" check_it="true" assign_to="sequence"/>
      <ereg search_in="hdr" header="Via:" start_line="true" regexp="branch=[^;]*" check_it="true" assign_to="invite_branch"/>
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

  <recv request="CANCEL">
    <action>
      <ereg search_in="hdr" header="Via:" start_line="true" regexp="branch=[^;]*" check_it="true" assign_to="cancel_branch"/>
      <strcmp variable="invite_branch" variable2="cancel_branch" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    CSeq: [$sequence] INVITE
    Content-Length: 0
  ]]></send>

  <recv request="ACK">
    <action>
      <ereg search_in="hdr" header="To:" start_line="true" regexp=";tag=" check_it="true" assign_to="_"/>
    </action>
  </recv>
</scenario>
