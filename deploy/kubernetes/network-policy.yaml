apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: pemea-gateway
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: pemea-gateway }
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: border }]
    # Replace this range with the ESInet's.
    - from: [{ ipBlock: { cidr: 192.0.2.0/24 } }]
      ports: [{ port: esinet }, { port: sip-tls }, { port: console }]
    - from: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } } }]
      ports: [{ port: admin }]
    - from: [{ podSelector: { matchLabels: { app.kubernetes.io/name: pemea-gateway } } }]
      ports: [{ port: admin }]
  egress:
    - to: [{ podSelector: { matchLabels: { app.kubernetes.io/name: pemea-gateway } } }]
      ports: [{ port: admin }]
    - to: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: kube-system } } }]
      ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - to: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: database } } }]
      ports: [{ port: 5432 }]
    - to: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } } }]
      ports: [{ port: 4317 }]
    # Next hops and application providers, on any port. Add a rule for an ECRF.
    - to:
        - ipBlock:
            cidr: 0.0.0.0/0
            except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]
        - ipBlock: { cidr: "2000::/3" }
      ports: [{ protocol: TCP }]
