package audit

import (
	"crypto/sha256"
	"encoding/hex"
	"math"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/wire"
)

// Action says what kind of thing happened.
type Action string

// The actions that a partner causes. Changes of rights take the name of their command, such as "grant" or "revoke".
const (
	Read    Action = "read"
	Write   Action = "write"
	Refused Action = "refused"
)

// Entry is one thing that happened. The log sets Number, Time and Hash.
type Entry struct {
	Number    uint64    `json:"number"`
	Time      time.Time `json:"time"`
	Action    Action    `json:"action"`
	Partner   string    `json:"partner,omitempty"`
	PartnerID string    `json:"partner_id,omitempty"`
	User      string    `json:"user,omitempty"`
	Operation string    `json:"operation,omitempty"`
	Model     string    `json:"model,omitempty"`
	Version   int       `json:"version,omitempty"`
	Detail    string    `json:"detail,omitempty"`
	Hash      string    `json:"hash"` // SHA-256 of the hash before it and of this entry
}

// A partner chooses some of an entry's text, and must not fill the disk with it.
const (
	maxName   = 256
	maxDetail = 1024
)

func clip(text string, size int) string {
	if len(text) > size {
		text = text[:size] + "…"
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}

func (e Entry) stamped() Entry {
	e.Time = time.Now()
	e.User, e.Operation, e.Model = clip(e.User, maxName), clip(e.Operation, maxName), clip(e.Model, maxName)
	e.Version = max(e.Version, 0)
	if e.Action == Read || e.Action == Write || e.Action == Refused {
		e.Detail = clip(e.Detail, maxDetail)
	}
	return e
}

func (e Entry) encode() []byte {
	return wire.Writer{}.Number(e.Number).Number(uint64(e.Time.UnixMilli())).Text(string(e.Action)).
		Text(e.Partner).Text(e.PartnerID).Text(e.User).Text(e.Operation).Text(e.Model).Int(e.Version).Text(e.Detail)
}

func decodeEntry(data []byte) (Entry, error) {
	r := wire.NewReader(data)
	e := Entry{
		Number: r.Number(), Time: time.UnixMilli(int64(r.Number())).UTC(), Action: Action(r.Text()),
		Partner: r.Text(), PartnerID: r.Text(), User: r.Text(), Operation: r.Text(), Model: r.Text(),
		Version: r.Int(math.MaxInt), Detail: r.Text(),
	}
	return e, r.Close()
}

// Head is the end of the chain. Keep a copy elsewhere: whoever rewrites an earlier entry cannot keep this hash.
type Head struct {
	Entries uint64 `json:"entries"`
	Hash    string `json:"hash"`
}

func (h Head) next(encoded []byte) Head {
	hash := sha256.Sum256(append([]byte(h.Hash), encoded...))
	return Head{h.Entries + 1, hex.EncodeToString(hash[:])}
}
