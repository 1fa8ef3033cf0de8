<?xml version="1.0" encoding="UTF-8"?>
<!-- Bob's client declines the call (TS 24.379 10.1.2.2.1.6). Goes with refused. -->
<scenario name="client-declines">
  <recv request="INVITE"/>

  <send retrans="500"><![CDATA[
    SIP/2.0 480 Temporarily Unavailable
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Warning: 399 ims.example "110 user declined the call invitation"
    Content-Length: 0
  ]]></send>

  <recv request="ACK"/>
</scenario>
