# Alerts for a scrape job named mcdata. Every node reports the gauges of the shared store, so those take max().
groups:
  - name: mcdata
    rules:
      - alert: McdataDown
        expr: up{job="mcdata"} == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: '{{ $labels.instance }} does not answer' }

      - alert: McdataStoreFailing
        expr: increase(mcdata_store_failures_total[5m]) > 0
        labels: { severity: critical }
        annotations: { summary: '{{ $labels.instance }} cannot use its store, and refuses requests' }

      - alert: McdataRecordsSetAside
        expr: max(mcdata_stored{kind="setAside"}) > 0
        labels: { severity: critical }
        annotations: { summary: 'Records are damaged: run mcdata repair' }

      # Half of the default timers.delivery. Raise it with that setting.
      - alert: McdataRequestStuck
        expr: max(mcdata_owed_oldest_age_seconds) > 300
        for: 1m
        labels: { severity: warning }
        annotations: { summary: 'A request has been owed for over 5 minutes: run mcdata ls --outcome retrying' }

      - alert: McdataManyRequestsOwed
        expr: max(mcdata_owed_requests) > 10000
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'More than 10,000 requests wait' }

      # Set this to more than are out of coverage on an ordinary day.
      - alert: McdataManyUsersAway
        expr: max(mcdata_users_away) > 50
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'Many users cannot be reached: run mcdata users --away' }

      - alert: McdataDeliverySlow
        expr: histogram_quantile(0.5, sum by (le) (rate(mcdata_delivery_seconds_bucket[10m]))) > 2.5
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'Half of all messages take more than 2.5 s to arrive' }

      - alert: McdataRequestsGivenUp
        expr: sum(increase(mcdata_requests_abandoned_total[15m])) > 0
        labels: { severity: warning }
        annotations: { summary: 'Requests were given up: run mcdata ls --outcome failed' }

      - alert: McdataGatewayDown
        expr: max by (gateway) (mcdata_gateway_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: 'The gateway {{ $labels.gateway }} is silent, or has no link to its radios' }
