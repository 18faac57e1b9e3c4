# Alert rules for a meshtune controller. List this file under rule_files in prometheus.yml, and
# scrape the controller's /metrics in a job named meshtune.
groups:
  - name: meshtune
    rules:
      - alert: MeshtuneControllerDown
        expr: up{job="meshtune"} == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The controller at {{ $labels.instance }} does not answer. The routers keep their channels.
      - alert: MeshtuneRouterDown
        expr: meshtune_node_up == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.name }} does not answer. Run `meshtune router {{ $labels.node }}`."
      - alert: MeshtuneLinksDown
        expr: sum without (channel, state) (meshtune_links{state="down"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} planned links are down. Run `meshtune links`."
      - alert: MeshtuneLinkLossy
        expr: avg_over_time(meshtune_link_loss_ratio[10m]) >= 0.3
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The link between {{ $labels.source }} and {{ $labels.target }} is lossy. Run `meshtune links`.
      - alert: MeshtuneLinkFading
        expr: avg_over_time((meshtune_link_signal_dbm < 0)[1h:5m]) < avg_over_time((meshtune_link_signal_dbm < 0)[1d:5m] offset 1h) - 10
        for: 1h
        labels: {severity: info}
        annotations:
          summary: The link between {{ $labels.source }} and {{ $labels.target }} is 10 dB weaker than it was for a day.
      - alert: MeshtuneRolloutsFail
        expr: meshtune_failed_rollouts >= 3
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} rollouts in a row have failed. Run `meshtune history`."
      - alert: MeshtuneForgedCommands
        expr: increase(meshtune_rejected_messages_total{cause="forged"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A member of the mesh shows commands that this controller's key did not sign.
      - alert: MeshtuneNotWell
        expr: meshtune_healthy == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The mesh has not been well for an hour. Run `meshtune status`.
