package models_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func TestWhoMayTakeOrEndALockThatIsHeld(t *testing.T) {
	n := testnode.New(t)
	later, earlier := time.Now().Add(time.Hour), time.Now().Add(-time.Hour)
	for _, c := range []struct {
		name    string
		expires time.Time // of the lock that ann at beta holds
		wanted  api.Lock
		want    error
	}{
		{"its holder renews it", later, api.Lock{Partner: "beta", User: "ann", Expires: later}, nil},
		{"a colleague takes it", later, api.Lock{Partner: "beta", User: "bob", Expires: later}, fault.Conflict},
		{"a namesake at the owner takes it", later, api.Lock{User: "ann", Expires: later}, fault.Conflict},
		{"a colleague ends it", later, api.Lock{Partner: "beta", User: "bob"}, nil},
		{"the owner ends it", later, api.Lock{User: "bob"}, nil},
		{"another partner ends it", later, api.Lock{Partner: "gamma", User: "ann"}, fault.Conflict},
		{"another partner takes it once expired", earlier, api.Lock{Partner: "gamma", Expires: later}, nil},
		{"the owner ends it once expired", earlier, api.Lock{User: "bob"}, fault.NotFound},
	} {
		h := n.Models.HistoryOf(store.Model{ModelID: store.ModelID{Name: c.name}})
		_, err := n.Models.SetLock(h, api.Lock{Partner: "beta", User: "ann", Expires: c.expires})
		testkit.Check(t, err)
		if _, err := n.Models.SetLock(h, c.wanted); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func TestALockLastsAtMost30Days(t *testing.T) {
	n := testnode.New(t)
	n.Commit("axle", part(t, "A"))
	lock, err := n.Models.SetLock(history(t, n, "axle"), api.Lock{User: "ann", Expires: time.Now().AddDate(1, 0, 0)})
	testkit.Check(t, err)
	if limit := time.Now().Add(30 * 24 * time.Hour); lock.Expires.After(limit) {
		t.Errorf("it expires at %v, want no later than %v", lock.Expires, limit)
	}
}
