# One of three nodes. Each needs its own name and addresses. Passwords come from the environment:
# PATRONI_SUPERUSER_PASSWORD, PATRONI_REPLICATION_PASSWORD and PATRONI_RESTAPI_PASSWORD.
scope: pemea
name: db1

restapi:
  listen: 192.0.2.11:8008
  connect_address: 192.0.2.11:8008
  authentication:
    username: patroni

etcd3:
  hosts: 192.0.2.21:2379,192.0.2.22:2379,192.0.2.23:2379

bootstrap:
  dcs:
    # A leader that vanishes is replaced within `ttl` seconds.
    ttl: 20
    loop_wait: 2
    retry_timeout: 8
    # While etcd is away, a leader that can reach every other node goes on taking calls.
    failsafe_mode: true
    # A commit waits for a standby, and only that standby may take over. In strict mode, with no
    # standby left, calls get 503 instead of a receipt that a failover could make false.
    synchronous_mode: true
    synchronous_mode_strict: true
    postgresql:
      use_pg_rewind: true
      parameters:
        synchronous_commit: "on"
  initdb:
    - encoding: UTF8
    - data-checksums

postgresql:
  listen: 192.0.2.11:5432
  connect_address: 192.0.2.11:5432
  data_dir: /var/lib/postgresql/pemea
  bin_dir: /usr/lib/postgresql/15/bin
  authentication:
    superuser:
      username: postgres
    replication:
      username: replicator
  parameters:
    ssl: "on"
    ssl_cert_file: /etc/patroni/server.pem
    ssl_key_file: /etc/patroni/server.key
  pg_hba:
    - hostssl all all 192.0.2.0/24 scram-sha-256
    - hostssl replication replicator 192.0.2.0/24 scram-sha-256
