package models

import (
	"context"
	"math"
	"time"

	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const versionPurpose = "version"

// AppendVersion appends what an owner vouches for. Parents are left out, because removing a version changes them.
func AppendVersion(w wire.Writer, v store.Version) wire.Writer {
	return w.Int(v.Number).Text(v.Branch).Text(v.Message).Text(v.Author).Number(uint64(v.Time.UnixMilli())).
		Fixed(v.Graph[:]).Bool(v.Partial)
}

// ReadVersion reads what AppendVersion wrote.
func ReadVersion(r *wire.Reader) store.Version {
	v := store.Version{
		Number: r.Int(math.MaxInt32), Branch: r.Text(), Message: r.Text(), Author: r.Text(),
		Time: time.UnixMilli(int64(r.Int(1 << 47))).UTC(),
	}
	r.Fixed(v.Graph[:])
	v.Partial = r.Bool()
	return v
}

// Sign vouches for a version of a model.
func (svc *Service) Sign(model string, v *store.Version) {
	v.Signature = svc.mesh.Sign(versionPurpose, AppendVersion(wire.Writer{}.Text(model), *v))
}

// IsSignedBy checks a version against the keys of the member with an id, or with none, of this node.
func (svc *Service) IsSignedBy(ctx context.Context, member, model string, v store.Version) bool {
	return svc.mesh.Verify(ctx, member, v.Signature, versionPurpose, AppendVersion(wire.Writer{}.Text(model), v))
}
