package redact

import "testing"

func TestURLDropsAnyLogin(t *testing.T) {
	for address, want := range map[string]string{
		"tls://host:4222":              "tls://host:4222",
		"tls://user:secret@host:4222":  "tls://host:4222",
		"tls://token@host":             "tls://host",
		"user:secret@host":             "host",
		"user:se://cret@host":          "host",
		"tls://user:se/c#r?e@t@host:1": "tls://host:1",
		"wss://user:%zz@host/nats":     "wss://host/nats",
	} {
		if got := URL(address); got != want {
			t.Errorf("%s: got %s, want %s", address, got, want)
		}
	}
}

func TestTextDropsLoginsAndKeepsVersions(t *testing.T) {
	for message, want := range map[string]string{
		`unknown command "tls://u:se/cret@host" for serve`: `unknown command "tls://host" for serve`,
		"nats://token@a and nats://u:p@b":                  "nats://a and nats://b",
		"see https://example.com/acme/axle@3":              "see https://example.com/acme/axle@3",
	} {
		if got := Text(message); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
