# One node of a cluster. docs/deployment.md explains it. Add your users, groups and partners, the same on every node.
domain: mcdata.example
# DATABASE_HOSTS lists the primary and its standby: db1.mcdata.example,db2.mcdata.example
store: postgres://mcdata:${DATABASE_PASSWORD}@${DATABASE_HOSTS}/mcdata
files:
  directory: ${SHARED_FOLDER} # all nodes share it: /srv/mcdata/files
http:
  listen: ${NODE_HOST}:${HTTP_PORT}
  publicUrl: https://mcdata.example # a load balancer in front of the nodes
msrp:
  listen:
    - tcp:${NODE_HOST}:${MSRP_PORT} # clients and partners connect here, and not through the dispatcher
sip:
  listen:
    - udp:${NODE_HOST}:${NODE_PORT}
  trusted:
    - ${DISPATCHER_HOST}
  # Requests within a subscription, such as a partner's NOTIFY, then come through the dispatcher like all others.
  contact: sip:${DISPATCHER_HOST}:${DISPATCHER_PORT}
