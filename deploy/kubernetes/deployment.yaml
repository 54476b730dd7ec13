apiVersion: apps/v1
kind: Deployment
metadata:
  name: pemea-gateway
spec:
  replicas: 3
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app.kubernetes.io/name: pemea-gateway }
  template:
    metadata:
      labels: { app.kubernetes.io/name: pemea-gateway }
    spec:
      automountServiceAccountToken: false
      # It would add PEMEA_GATEWAY_* variables.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: DoNotSchedule
          # Otherwise a node that can take no pod counts as an empty one, and a roll-out waits for it.
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: { app.kubernetes.io/name: pemea-gateway }
      containers:
        - name: gateway
          image: pemea-gateway
          env:
            - name: PEMEA_CONFIG
              value: /etc/pemea-gateway/config/gateway.toml
            - name: PEMEA_DATABASE__URL
              valueFrom:
                secretKeyRef: { name: pemea-database, key: url }
            - name: POD_IP
              valueFrom:
                fieldRef: { fieldPath: status.podIP }
            # For IPv6, write "[$(POD_IP)]:5982".
            - name: PEMEA_OUTAGE__ADVERTISE
              value: $(POD_IP):5982
          ports:
            - { name: border, containerPort: 5980 }
            - { name: esinet, containerPort: 5981 }
            - { name: admin, containerPort: 5982 }
            - { name: sip-tls, containerPort: 5984 }
            - { name: console, containerPort: 5985 }
          # Loading large areas, or a migration, comes before the first answer.
          startupProbe:
            httpGet: { path: /livez, port: admin }
            periodSeconds: 1
            failureThreshold: 330
          livenessProbe:
            httpGet: { path: /livez, port: admin }
            periodSeconds: 5
            timeoutSeconds: 3
          # A pod without the database stays in service while no other has it either.
          readinessProbe:
            httpGet: { path: /servez, port: admin }
            periodSeconds: 1
            failureThreshold: 2
          lifecycle:
            # Gives load balancers time to stop sending before the listeners close.
            preStop:
              sleep: { seconds: 5 }
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/pemea-gateway/config, readOnly: true }
            - { name: certs, mountPath: /etc/pemea-gateway/certs, readOnly: true }
            - { name: keyring, mountPath: /etc/pemea-gateway/keyring, readOnly: true }
      volumes:
        - name: config
          configMap: { name: pemea-gateway }
        # 288 is mode 0440.
        - name: certs
          secret: { secretName: pemea-certs, defaultMode: 288 }
        - name: keyring
          secret: { secretName: pemea-keyring, defaultMode: 288 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pemea-gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: pemea-gateway }
