# Each alert has an entry in the runbook, in docs/operations.md.
groups:
  - name: pemea-gateway
    rules:
      - alert: PemeaNoReplicaReady
        expr: absent(pemea_ready == 1)
        for: 20s
        labels: { severity: critical }
        annotations: { summary: No replica can take a call }
      - alert: PemeaReplicaDown
        expr: up{job="pemea-gateway"} == 0 or pemea_ready == 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: A replica is down or not ready }
      - alert: PemeaServingFromMemory
        expr: pemea_outage == 1
        for: 30s
        labels: { severity: critical }
        annotations: { summary: A replica serves without its database }
      - alert: PemeaOutageMemoryFilling
        expr: pemea_outage_backlog_fullness > 0.5
        labels: { severity: critical }
        annotations: { summary: What waits for the database has half filled its memory }
      - alert: PemeaSiblingSilent
        expr: pemea_siblings{state="silent"} > 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: A replica cannot reach another }
      - alert: PemeaClockOff
        expr: abs(pemea_clock_lead_seconds) > 1
        for: 2m
        labels: { severity: warning }
        annotations: { summary: A host's clock differs from the database's }
      - alert: PemeaMessagesNotTaken
        expr: sum by (peer) (rate(pemea_messages_total{outcome="unavailable"}[2m])) > 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: A peer is being told to retry }
      - alert: PemeaMessagesRefused
        expr: sum by (peer) (increase(pemea_messages_total{outcome="refused"}[10m])) > 0
        labels: { severity: warning }
        annotations: { summary: Emergencies from a peer were refused }
      - alert: PemeaSlowReceipts
        expr: histogram_quantile(0.99, sum by (le) (rate(pemea_message_duration_seconds_bucket[5m]))) > 0.5
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Receipts are slow }
      - alert: PemeaNobodyWatching
        expr: sum by (psap) (pemea_streams) == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: No equipment of a PSAP is connected }
      - alert: PemeaCallUnacknowledged
        expr: max by (psap) (pemea_calls_unacknowledged_oldest_seconds) > 30
        for: 30s
        labels: { severity: critical }
        annotations: { summary: A call has waited a minute }
      - alert: PemeaForwardAbandoned
        expr: sum(increase(pemea_forwards_abandoned_total[10m])) > 0
        labels: { severity: critical }
        annotations: { summary: An emergency reached no next hop }
      - alert: PemeaReachBackFailing
        expr: sum(rate(pemea_reach_backs_total{outcome!="ok"}[5m])) > 0.5 * sum(rate(pemea_reach_backs_total[5m]))
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Most requests to providers fail }
      - alert: PemeaQueryKeysExhausted
        expr: sum by (psap) (increase(pemea_query_keys_exhausted_total[10m])) > 0
        labels: { severity: warning }
        annotations: { summary: A voice call got no query key }
      - alert: PemeaChatUnanswered
        expr: sum by (psap) (increase(pemea_chat_unanswered_total[5m])) > 0
        labels: { severity: critical }
        annotations: { summary: A caller who writes has had no answer for a minute }
      - alert: PemeaPurgeLate
        expr: max(pemea_purge_lag_seconds) > 5
        for: 1m
        labels: { severity: warning }
        annotations: { summary: Expired calls are not being deleted }
      - alert: PemeaCertificateExpiring
        # Each replica has its own files, but one that has seen a party's renewal speaks for all.
        expr: >-
          (min by (holder, name) (pemea_certificate_expiry_timestamp_seconds{holder="own"})
          or max by (holder, name) (pemea_certificate_expiry_timestamp_seconds)) - time() < 21 * 86400
        labels: { severity: warning }
        annotations: { summary: A certificate ends within three weeks }
      - alert: PemeaReloadRefused
        expr: pemea_reload_refused == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: The configuration on disk is faulty }
      - alert: PemeaPoolSaturated
        expr: db_client_connection_pending_requests{job="pemea-gateway"} > 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: Statements wait for a database connection }
