<?xml version="1.0" encoding="UTF-8"?>
<!-- Accepts a subscription to a call's dialog, and reports that the call has ended. -->
<scenario name="notifier">
  <recv request="SUBSCRIBE" rrs="true">
    <action>
      <ereg regexp="dialog;call-id=" search_in="hdr" header="Event:" check_it="true" assign_to="event"/>
      <ereg regexp=".*" search_in="hdr" header="From:" assign_to="subscriber"/>
      <ereg regexp=".*" search_in="hdr" header="To:" assign_to="resource"/>
      <log message="[$event]"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=notifier
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:notifier@[local_ip]:[local_port]>
    Expires: 600
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    NOTIFY [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From:[$resource];tag=notifier
    To:[$subscriber]
    Call-ID: [call_id]
    CSeq: 1 NOTIFY
    Max-Forwards: 70
    Event: dialog
    Subscription-State: terminated;reason=noresource
    Content-Type: application/dialog-info+xml
    Content-Length: [len]

    <dialog-info xmlns="urn:ietf:params:xml:ns:dialog-info" version="0" state="full" entity="sip:caller@example.org">
    <dialog id="1"><state>terminated</state></dialog>
    </dialog-info>
  ]]></send>
  <recv response="200"/>
</scenario>
