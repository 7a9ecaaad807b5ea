# Example Prometheus rules for graspd. They expect the scrape job to be named "graspd".
groups:
  - name: graspd
    rules:
      - alert: GraspdDown
        expr: up{job="graspd"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: GraspdCannotStore
        expr: increase(graspd_store_failures_total[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} failed to write events"
          description: After a failed commit the node refuses writes. Read its log, check the disk and restart it.

      - alert: GraspdDiskNearlyFull
        expr: graspd_disk_free_bytes / graspd_disk_size_bytes < 0.1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanizePercentage }} of its disk left"
          description: A full disk can kill the process.

      - alert: GraspdEventQuotaNearlyFull
        expr: graspd_event_quota_used_bytes / graspd_event_quota_limit_bytes > 0.9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has used {{ $value | humanizePercentage }} of node-event-bytes"
          description: At the quota it refuses new events. Raise it, or ban and purge a key that fills it.

      - alert: GraspdPurgatoryNearlyFull
        expr: graspd_purgatory_events > 40000
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} holds {{ $value }} events"
          description: At 50,000 it refuses new repositories.

      - alert: GraspdHuntsFindNothing
        expr: |
          increase(purgatory_sync_attempts_total[1h]) > 200
          and increase(purgatory_sync_oids_fetched_total[1h]) == 0
          and purgatory_sync_queue_size > 10
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has fetched nothing for an hour"
          description: Run graspd status, then graspd why on a held event. Check outbound HTTPS and DNS.

      - alert: GraspdStatesExpiring
        expr: increase(graspd_purgatory_expired_total{type="state"}[1h]) > 50
        labels: { severity: warning }
        annotations:
          summary: "States are expiring on {{ $labels.instance }} without their git data"

      - alert: GraspdDomainBacklog
        expr: graspd_domain_waiting > 500
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} identifiers wait for {{ $labels.domain }}"
          description: If that host allows it, raise its limits with --sync-domain-overrides.

      - alert: GraspdNoPeers
        expr: sum without (peer) (graspd_peer_connections) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} can reach none of its peers"
          description: graspd status gives each peer's last error.

      - alert: GraspdLinkLags
        expr: graspd_link_lag_seconds > 900
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has not been level with {{ $labels.link }} for {{ $value | humanizeDuration }}"
          description: Run graspd link status, then graspd link verify. Leave out links that are often away, such as laptops.

      - alert: GraspdGitErrors
        expr: |
          sum without (service, code) (rate(graspd_git_requests_total{code=~"5.."}[10m]))
          / sum without (service, code) (rate(graspd_git_requests_total[10m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of git requests to {{ $labels.instance }} fail"

      - alert: GraspdFallingBehind
        expr: graspd_mailbox_messages{role=~"release|feed|roster"} > 10000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.role }} actor on {{ $labels.instance }} is {{ $value }} messages behind"

      - alert: GraspdActorPanicked
        expr: increase(graspd_actor_restarts_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A {{ $labels.role }} actor on {{ $labels.instance }} panicked and was restarted"
          description: This is a bug. The log has the stack.
