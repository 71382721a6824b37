// Package redact keeps passwords out of what is printed.
package redact

import (
	"regexp"
	"strings"
)

// URL returns an address without its user and password. It parses nothing, so it also serves a malformed one.
func URL(address string) string {
	at := strings.LastIndex(address, "@")
	if at < 0 {
		return address
	}
	return scheme.FindString(address) + address[at+1:]
}

var (
	scheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)
	login  = regexp.MustCompile(`://[^\s/:@]*:\S*@|://[^\s/]*@`)
)

// Text removes the user and password from every URL in a message.
func Text(message string) string { return login.ReplaceAllString(message, "://") }
