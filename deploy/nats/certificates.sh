#!/bin/sh
# Makes a certificate authority and one certificate for the cluster's servers, in a folder: certificates.sh FOLDER [NAME...]
set -eu
mkdir -p "$1"
cd "$1"
shift
names="IP:127.0.0.1"
for name in nats-1 nats-2 nats-3 "$@"; do names="$names,DNS:$name"; done
key="-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 825"
openssl req -x509 $key -subj /CN=stepmesh-ca -keyout ca-key.pem -out ca.pem
openssl req -x509 $key -subj /CN=nats -CA ca.pem -CAkey ca-key.pem -keyout server-key.pem -out server.pem \
	-addext "subjectAltName=$names" -addext basicConstraints=CA:FALSE -addext extendedKeyUsage=serverAuth,clientAuth
