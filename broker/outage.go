package broker

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/redact"
)

// ErrNotAdmitted means that an embedded server does not know a member's login key.
var ErrNotAdmitted = fault.Denied.Errorf("it has been removed from the mesh, or was restored from a backup that is older than its keys; " +
	"ask the founder for a new invite")

// cause sorts outages by their remedy. When several servers fail, the greatest cause is the one to tell.
type cause int

const (
	causeUnreachable cause = iota
	causeProxy
	causeFile
	causeCertificate
	causeClientCertificate
	causeLogin
	causePermission
)

// outage is why a broker cannot be used. Its error names the remedy.
type outage struct {
	cause cause
	err   error
}

func unreachable(server address, err error) *outage {
	return &outage{causeUnreachable, fault.Unreachable.Errorf("cannot reach the broker at %s (%s): check that it is running, "+
		"and that the network lets this machine through", server.public(), wordsOf(err))}
}

func lost(server address, err error) *outage {
	return &outage{causeUnreachable, fault.Unreachable.Errorf("the connection to the broker at %s was lost (%s): "+
		"check the broker and the network if it does not return", server.public(), wordsOf(err))}
}

func notPermitted(server address, err error) *outage {
	words := strings.TrimPrefix(wordsOf(err), "permissions violation: ")
	return &outage{causePermission, fault.Unreachable.Errorf("the broker at %s denies this node a permission (%s): "+
		"its operator must let this login subscribe to *.ID.> and publish to *.*.ID.>", server.public(), words)}
}

func wordsOf(err error) string {
	if err == nil {
		return "closed"
	}
	return redact.Text(strings.TrimPrefix(err.Error(), "nats: "))
}

func (a *attempt) explain(err error) *outage {
	where, words := a.server.public(), wordsOf(err)
	_, isProxy := errors.AsType[*proxyError](err)
	_, isFile := errors.AsType[*fs.PathError](err)
	_, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err)
	isRefused := errors.Is(err, nats.ErrAuthorization) || errors.Is(err, nats.ErrAuthExpired) || errors.Is(err, nats.ErrAuthRevoked)
	isOtherServer := errors.Is(err, errWrongPin) || errors.Is(err, nats.ErrNkeysNotSupported)
	switch {
	case isProxy:
		return &outage{causeProxy, fault.Unreachable.Errorf("cannot reach the broker at %s through %s: "+
			"check HTTPS_PROXY, its login, and what the proxy allows", where, words)}
	case isFile:
		return &outage{causeFile, fault.Unreachable.Errorf("cannot log in to the broker at %s (%s): "+
			"put the file back, or name another", where, words)}
	case isOtherServer:
		return &outage{causeCertificate, fault.Unreachable.Errorf("the server at %s is not the founder's broker (%v): "+
			"if the mesh has moved to another broker, name that with --broker", where, errWrongPin)}
	case isUntrusted:
		return &outage{causeCertificate, fault.Unreachable.Errorf("the certificate of the broker at %s is not trusted (%s): "+
			"pass its certificate authority with --broker-ca", where, words)}
	case strings.Contains(words, "remote error: tls:") && strings.Contains(words, "certificate"): // crypto/tls has no type for it
		return &outage{causeClientCertificate, fault.Unreachable.Errorf("the broker at %s wants a client certificate that it "+
			"trusts (%s): pass --broker-cert and --broker-key", where, words)}
	case isRefused && a.login != nil:
		return &outage{causeLogin, fmt.Errorf("the broker at %s does not let this node in: %w", where, ErrNotAdmitted)}
	case isRefused:
		return &outage{causeLogin, fault.Denied.Errorf("the broker at %s does not let this node in: the user, password or "+
			"credentials are wrong or have expired; correct --broker or --broker-creds", where)}
	}
	return unreachable(a.server, err)
}

// outageLog tells of each cause once, however often it is met before the broker is back.
type outageLog struct {
	log  *slog.Logger
	told map[cause]bool
}

func (l *outageLog) failed(o *outage) {
	if l.told[o.cause] {
		return
	}
	l.told[o.cause] = true
	if o.cause == causeUnreachable {
		l.log.Warn("the broker is unreachable", "cause", o.err)
	} else {
		l.log.Error("the broker cannot be used", "cause", o.err)
	}
}

func (l *outageLog) connected(server address) {
	if len(l.told) > 0 {
		l.log.Info("the broker is back", "url", server.public())
	}
	clear(l.told)
}
