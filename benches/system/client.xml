<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A client answers, and is released">
  <recv request="INVITE"/>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:bob@[local_ip]:[local_port]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Require: timer
    Session-Expires: 1800;refresher=uas
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 7 7 IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=audio 16080 RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application 16082 udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_priority=5
  ]]></send>
  <recv request="ACK"/>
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
</scenario>
