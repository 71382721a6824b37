package view

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
)

func TestAPartnerCannotOverwriteAHiddenValue(t *testing.T) {
	whole, seen := parse(t, axle), parse(t, "#2=ITEM('axle',$,'dear');")
	for name, edited := range map[string]string{
		"another value": "#2=ITEM('axle',1,'dear');",
		"another type":  "#2=REBATE(1);",
		"fewer values":  "#2=ITEM('axle');",
		// Were these accepted, the answer would tell the partner that it had guessed right.
		"the same value":                 "#2=ITEM('axle',900,'dear');",
		"the same value, and a new name": "#2=ITEM('beam',900,'dear');",
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Restore(whole, seen, parse(t, edited))
			wantError(t, err, fault.Denied)
		})
	}
}

func TestAPartnerCannotConfirmAHiddenType(t *testing.T) {
	_, err := Restore(parse(t, "#1=REBATE(3);"), parse(t, "#1=OFFER(3);"), parse(t, "#1=REBATE(3);"))
	wantError(t, err, fault.Denied)
}

func TestACheckInKeepsAllThatWasHidden(t *testing.T) {
	for name, test := range map[string]struct{ whole, seen, edited, want string }{
		"a hidden value":            {axle, "#2=ITEM('axle',$,'dear');", "#2=ITEM('beam',$,'dear');", "#2=ITEM('beam',900,'dear');"},
		"a hidden instance":         {bolt + axle, bolt, "#4=REBATE(3);", axle + "#4=REBATE(3);"},
		"what a hidden one needs":   {bolt + axle + offer, bolt + axle, "#4=REBATE(3);", axle + offer + "#4=REBATE(3);"},
		"a hidden member of a list": {bolt + axle + "#3=KIT((#1,#2));", bolt + "#3=KIT((#1));", "#3=KIT(());", axle + "#3=KIT((#2));"},
		"nothing, under a new type": {bolt, bolt, "#1=REBATE(3);", "#1=REBATE(3);"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Restore(parse(t, test.whole), parse(t, test.seen), parse(t, test.edited))
			check(t, err)
			wantInstances(t, got, test.want)
		})
	}
}
