# All of these pass TCP through, because the gateway must see each client's certificate.
apiVersion: v1
kind: Service
metadata:
  name: pemea-border
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  selector: { app.kubernetes.io/name: pemea-gateway }
  ports:
    - { name: border, port: 443, targetPort: border }
---
# Add your provider's annotation for an internal load balancer to this one and the next.
apiVersion: v1
kind: Service
metadata:
  name: pemea-esinet
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  selector: { app.kubernetes.io/name: pemea-gateway }
  ports:
    - { name: esinet, port: 443, targetPort: esinet }
    - { name: console, port: 8443, targetPort: console }
---
apiVersion: v1
kind: Service
metadata:
  name: pemea-sip
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  # Voice calls are routed even while the database is away.
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: pemea-gateway }
  ports:
    - { name: sip-tls, port: 5061, targetPort: sip-tls }
