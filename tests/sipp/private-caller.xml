<?xml version="1.0" encoding="UTF-8"?>
<!-- Makes a private call with manual commencement (TS 24.379 11.1.1), upgrades it to an emergency call,
     cancels that and hangs up. The caller must lack the right to alert. Keys: caller, callee. -->
<scenario name="private-caller">
  <send retrans="500">
    <![CDATA[
      INVITE sip:originating@mcptt.example SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@mcptt.example>;tag=[pid]-[call_number]
      To: <sip:originating@mcptt.example>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      Contact: <sip:client@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      P-Asserted-Identity: <sip:[caller]@mcptt.example>
      Accept-Contact: *;+g.3gpp.mcptt;require;explicit
      Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
      Answer-Mode: Manual
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/sdp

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
      --part
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>private</session-type>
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
  <recv response="180"/>
  <recv response="200" rrs="true">
    <action>
      <ereg regexp="[[:cntrl:]]Contact: [^[:cntrl:]]*;isfocus" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="AMR-WB/16000" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="m=application [1-9][0-9]* udp MCPTT" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@mcptt.example>;tag=[pid]-[call_number]
      To: <sip:originating@mcptt.example>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Content-Length: 0
    ]]>
  </send>

  <!-- The upgrade is granted. The alert is not, which an INFO explains. -->
  <send retrans="500">
    <![CDATA[
      INVITE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@mcptt.example>;tag=[pid]-[call_number]
      To: <sip:originating@mcptt.example>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 INVITE
      Contact: <sip:client@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Resource-Priority: mcpttp.15
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/sdp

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
      --part
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>private</session-type>
      <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
      <alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>
      </mcptt-Params></mcpttinfo>
      --part--
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg regexp="&quot;149 " search_in="hdr" header="Warning:" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@mcptt.example>;tag=[pid]-[call_number]
      To: <sip:originating@mcptt.example>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 ACK
      Content-Length: 0
    ]]>
  </send>
  <recv request="INFO">
    <action>
      <ereg regexp="g.3gpp.mcptt-info" search_in="hdr" header="Info-Package:" check_it="true" assign_to="seen"/>
      <ereg regexp="emergency-ind[^&gt;]*&gt;&lt;mcpttBoolean&gt;true" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="alert-ind[^&gt;]*&gt;&lt;mcpttBoolean&gt;false" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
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

  <!-- The cancellation. -->
  <send retrans="500">
    <![CDATA[
      INVITE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@mcptt.example>;tag=[pid]-[call_number]
      To: <sip:originating@mcptt.example>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 3 INVITE
      Contact: <sip:client@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Resource-Priority: mcpttp.0
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/sdp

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
      --part
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>private</session-type>
      <emergency-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></emergency-ind>
      </mcptt-Params></mcpttinfo>
      --part--
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
  <send>
    <![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@mcptt.example>;tag=[pid]-[call_number]
      To: <sip:originating@mcptt.example>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 3 ACK
      Content-Length: 0
    ]]>
  </send>
  <send retrans="500">
    <![CDATA[
      BYE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@mcptt.example>;tag=[pid]-[call_number]
      To: <sip:originating@mcptt.example>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 4 BYE
      Content-Length: 0
    ]]>
  </send>
  <recv response="200"/>
</scenario>
