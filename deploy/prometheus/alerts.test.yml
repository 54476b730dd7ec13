# Each alert is quiet for nine healthy minutes, and fires after its fault.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'pemea_ready{instance="a"}', values: 1x9 0x9 }
    alert_rule_test:
      - { alertname: PemeaNoReplicaReady, eval_time: 9m }
      - alertname: PemeaNoReplicaReady
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: No replica can take a call }
  - interval: 1m
    input_series:
      - { series: 'up{job="pemea-gateway"}', values: 1x9 0x9 }
    alert_rule_test:
      - { alertname: PemeaReplicaDown, eval_time: 9m }
      - alertname: PemeaReplicaDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: pemea-gateway }
            exp_annotations: { summary: A replica is down or not ready }
  - interval: 1m
    input_series:
      - { series: 'pemea_messages_total{peer="ap",outcome="unavailable"}', values: 0x9 1+1x9 }
    alert_rule_test:
      - { alertname: PemeaMessagesNotTaken, eval_time: 9m }
      - alertname: PemeaMessagesNotTaken
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, peer: ap }
            exp_annotations: { summary: A peer is being told to retry }
  - interval: 1m
    input_series:
      - { series: 'pemea_messages_total{peer="ap",outcome="refused"}', values: 0x9 1x9 }
    alert_rule_test:
      - { alertname: PemeaMessagesRefused, eval_time: 9m }
      - alertname: PemeaMessagesRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, peer: ap }
            exp_annotations: { summary: Emergencies from a peer were refused }
  - interval: 1m
    input_series:
      - { series: 'pemea_message_duration_seconds_bucket{le="0.5"}', values: 0+9x9 81x9 }
      - { series: 'pemea_message_duration_seconds_bucket{le="1"}', values: 0+9x19 }
      - { series: 'pemea_message_duration_seconds_bucket{le="+Inf"}', values: 0+9x19 }
    alert_rule_test:
      - { alertname: PemeaSlowReceipts, eval_time: 9m }
      - alertname: PemeaSlowReceipts
        eval_time: 19m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: Receipts are slow }
  - interval: 1m
    input_series:
      - { series: 'pemea_streams{psap="madrid",instance="a"}', values: 1x9 0x9 }
      - { series: 'pemea_streams{psap="madrid",instance="b"}', values: 0x19 }
    alert_rule_test:
      - { alertname: PemeaNobodyWatching, eval_time: 9m }
      - alertname: PemeaNobodyWatching
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, psap: madrid }
            exp_annotations: { summary: No equipment of a PSAP is connected }
  - interval: 1m
    input_series:
      - { series: 'pemea_calls_unacknowledged_oldest_seconds{psap="madrid"}', values: 20x9 20+60x9 }
    alert_rule_test:
      - { alertname: PemeaCallUnacknowledged, eval_time: 9m }
      - alertname: PemeaCallUnacknowledged
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, psap: madrid }
            exp_annotations: { summary: A call has waited a minute }
  - interval: 1m
    input_series:
      - { series: "pemea_forwards_abandoned_total", values: 0x9 1x9 }
    alert_rule_test:
      - { alertname: PemeaForwardAbandoned, eval_time: 9m }
      - alertname: PemeaForwardAbandoned
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: An emergency reached no next hop }
  - interval: 1m
    input_series:
      - { series: 'pemea_reach_backs_total{outcome="ok"}', values: 0+9x9 81x9 }
      - { series: 'pemea_reach_backs_total{outcome="timeout"}', values: 0+1x19 }
    alert_rule_test:
      - { alertname: PemeaReachBackFailing, eval_time: 9m }
      - alertname: PemeaReachBackFailing
        eval_time: 19m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: Most requests to providers fail }
  - interval: 1m
    input_series:
      - { series: 'pemea_query_keys_exhausted_total{psap="madrid"}', values: 0x9 1x9 }
    alert_rule_test:
      - { alertname: PemeaQueryKeysExhausted, eval_time: 9m }
      - alertname: PemeaQueryKeysExhausted
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, psap: madrid }
            exp_annotations: { summary: A voice call got no query key }
  - interval: 1m
    input_series:
      - { series: "pemea_purge_lag_seconds", values: 1x9 30x9 }
    alert_rule_test:
      - { alertname: PemeaPurgeLate, eval_time: 9m }
      - alertname: PemeaPurgeLate
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: Expired calls are not being deleted }
  - interval: 1m
    input_series:
      - {
          series: 'pemea_certificate_expiry_timestamp_seconds{holder="own",name="x",instance="a"}',
          values: 1815000x19,
        }
      - {
          series: 'pemea_certificate_expiry_timestamp_seconds{holder="own",name="x",instance="b"}',
          values: 9000000x19,
        }
      - {
          series: 'pemea_certificate_expiry_timestamp_seconds{holder="peer",name="x",instance="a"}',
          values: 1815000x19,
        }
      - {
          series: 'pemea_certificate_expiry_timestamp_seconds{holder="peer",name="x",instance="b"}',
          values: 9000000x19,
        }
    alert_rule_test:
      - { alertname: PemeaCertificateExpiring, eval_time: 9m }
      - alertname: PemeaCertificateExpiring
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, holder: own, name: x }
            exp_annotations: { summary: A certificate ends within three weeks }
  - interval: 1m
    input_series:
      - { series: "pemea_reload_refused", values: 0x9 1x9 }
    alert_rule_test:
      - { alertname: PemeaReloadRefused, eval_time: 9m }
      - alertname: PemeaReloadRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: The configuration on disk is faulty }
  - interval: 1m
    input_series:
      - { series: 'db_client_connection_pending_requests{job="pemea-gateway"}', values: 0x9 3x9 }
    alert_rule_test:
      - { alertname: PemeaPoolSaturated, eval_time: 9m }
      - alertname: PemeaPoolSaturated
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: pemea-gateway }
            exp_annotations: { summary: Statements wait for a database connection }
  - interval: 1m
    input_series:
      - { series: pemea_outage, values: 0x9 1x9 }
    alert_rule_test:
      - { alertname: PemeaServingFromMemory, eval_time: 9m }
      - alertname: PemeaServingFromMemory
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: A replica serves without its database }
  - interval: 1m
    input_series:
      - { series: pemea_outage_backlog_fullness, values: 0x9 0.6x9 }
    alert_rule_test:
      - { alertname: PemeaOutageMemoryFilling, eval_time: 9m }
      - alertname: PemeaOutageMemoryFilling
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: What waits for the database has half filled its memory }
  - interval: 1m
    input_series:
      - { series: 'pemea_siblings{state="silent"}', values: 0x9 1x9 }
    alert_rule_test:
      - { alertname: PemeaSiblingSilent, eval_time: 9m }
      - alertname: PemeaSiblingSilent
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, state: silent }
            exp_annotations: { summary: A replica cannot reach another }
  - interval: 1m
    input_series:
      - { series: pemea_clock_lead_seconds, values: 0x9 -60x9 }
    alert_rule_test:
      - { alertname: PemeaClockOff, eval_time: 9m }
      - alertname: PemeaClockOff
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: A host's clock differs from the database's }
  - interval: 1m
    input_series:
      - { series: 'pemea_chat_unanswered_total{psap="madrid"}', values: 0x9 1x9 }
    alert_rule_test:
      - { alertname: PemeaChatUnanswered, eval_time: 9m }
      - alertname: PemeaChatUnanswered
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: critical, psap: madrid }
            exp_annotations: { summary: A caller who writes has had no answer for a minute }
