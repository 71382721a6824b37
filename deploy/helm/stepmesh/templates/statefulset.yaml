apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ .Release.Name }}
spec:
  replicas: 1 # one process holds a node's directory
  serviceName: {{ .Release.Name }}
  selector:
    matchLabels: &labels {app.kubernetes.io/name: stepmesh, app.kubernetes.io/instance: {{ .Release.Name | quote }}}
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: stepmesh
          image: {{ .Values.image | quote }}
          args:
            - serve
            - --http=0.0.0.0:8410
            - --http-host={{ join "," (append .Values.hosts .Release.Name) }}
            {{- if .Values.broker.urls }}
            - --broker={{ join "," .Values.broker.urls }}
            {{- else }}
            - --broker-listen=0.0.0.0:4222
            - --advertise={{ .Values.broker.advertise | default (printf "tls://%s:4222" .Release.Name) }}
            {{- end }}
            {{- if .Values.broker.secret }}
            - --broker-ca=/broker/ca.pem
            - --broker-creds=/broker/user.creds
            {{- end }}
          env:
            {{- range $name, $value := .Values.env }}
            - {name: {{ $name | quote }}, value: {{ $value | quote }}}
            {{- end }}
          livenessProbe: {httpGet: {path: /healthz, port: 8410}}
          readinessProbe: {httpGet: {path: /readyz, port: 8410}}
          resources: {{ toJson .Values.resources }}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
            {{- if .Values.broker.secret }}
            - {name: broker, mountPath: /broker, readOnly: true}
      volumes:
        - {name: broker, secret: {secretName: {{ .Values.broker.secret | quote }}}}
            {{- end }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.storageClass }}
        storageClassName: {{ . | quote }}
        {{- end }}
        resources: {requests: {storage: {{ .Values.storage }}}}
