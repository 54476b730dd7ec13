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
# Add your provider's annotation for an internal load balancer.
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
    - { name: sip-tls, port: 5061, targetPort: sip-tls }
---
# Names every pod, so that one which starts while the database is away finds the others.
apiVersion: v1
kind: Service
metadata:
  name: pemea-siblings
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: pemea-gateway }
  ports:
    - { name: admin, port: 5982, targetPort: admin }
