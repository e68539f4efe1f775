# Prometheus alert rules. They expect Annal's processes to be scraped under the job name `annal`.
groups:
  - name: annal
    rules:
      - alert: AnnalDown
        expr: up{job="annal"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} does not answer scrapes. Check the process, and the scrape token.'
      - alert: AnnalStoreDown
        expr: annal_store_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot reach its {{ $labels.store }} store.'
      - alert: AnnalRecordsDropped
        expr: increase(annal_invocation_records_dropped_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} ran functions that it could not record.'
      - alert: AnnalFunctionFailing
        expr: >-
          sum by (function) (rate(annal_invocations_total{status!="success"}[5m]))
          / sum by (function) (rate(annal_invocations_total[5m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Over 5% of the calls of {{ $labels.function }} fail. Its history shows what changed.'
      - alert: AnnalWebhooksRefused
        # The series begins at the first refusal, which `increase` alone would miss.
        expr: >-
          sum by (function) (
            (annal_webhook_invalid_signatures_total unless annal_webhook_invalid_signatures_total offset 15m)
            or increase(annal_webhook_invalid_signatures_total[15m])
          ) >= 3
        labels: { severity: warning }
        annotations:
          summary: "Webhooks for {{ $labels.function }} are refused for their signature. Check its secret and scheme, and the sender's clock."
      - alert: AnnalRolledBack
        expr: >-
          sum by (function) (
            (annal_rollouts_ended_total{outcome="rolled_back",decided_by="judge"} unless annal_rollouts_ended_total offset 15m)
            or increase(annal_rollouts_ended_total{outcome="rolled_back",decided_by="judge"}[15m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: 'A new version of {{ $labels.function }} failed more than the old one, and was rolled back. Its history has the counts.'
      - alert: AnnalRolloutUnjudged
        expr: max(annal_rollouts_unjudged) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'A rollout would not be rolled back if it went wrong. Check that a worker runs; `annal rollout NAME` says why.'
      - alert: AnnalDeadLetters
        expr: max(annal_deliveries{state="dead"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} deliveries have used up their attempts. Redrive or cancel them.'
      - alert: AnnalBacklog
        expr: min_over_time(max(annal_deliveries{state="pending"})[15m:]) > 1000
        labels: { severity: warning }
        annotations:
          summary: 'Over 1,000 deliveries have been waiting for 15 minutes. Check the workers, and paused functions.'
      - alert: AnnalCallsQueueing
        expr: min_over_time(annal_queue_depth[5m]) > 100
        labels: { severity: warning }
        annotations:
          summary: 'Calls keep waiting for threads on {{ $labels.instance }}.'
      - alert: AnnalShortOfMemory
        expr: rate(annal_memory_refusals_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} keeps refusing work for want of memory for {{ $labels.use }}. Add a process, or raise ANNAL_MEMORY_BUDGET.'
      - alert: AnnalKeyValueStoreNearlyFull
        expr: max by (store) (annal_kv_store_bytes / ignoring (store) group_left annal_kv_max_bytes) > 0.9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The key-value store {{ $labels.store }} is nearly full.'
      - alert: AnnalProjectionLag
        expr: annal_projection_lag_seconds > 5
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The read model of {{ $labels.instance }} is behind the log, so reads get 503.'
