apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}
spec:
  selector: {app.kubernetes.io/name: stepmesh, app.kubernetes.io/instance: {{ .Release.Name | quote }}}
  ports:
    - {name: http, port: 8410}
    {{- if not .Values.broker.urls }}
    - {name: nats, port: 4222}
    {{- end }}
