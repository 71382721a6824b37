package care

import (
	"fmt"
	"strconv"

	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func (svc *Service) nameOf(id store.ModelID) string {
	_, name := svc.describeStored(svc.models.HistoryOf(store.Model{ModelID: id}))
	return name
}

func (svc *Service) describeLoss(loss store.Loss) string {
	if loss.Table != string(store.Versions) {
		return loss.String()
	}
	number, _ := strconv.Atoi(loss.Key[2]) // it is a store.Number
	return fmt.Sprintf("version %d of %s", number, svc.nameOf(store.ModelID{Owner: loss.Key[0], Name: loss.Key[1]}))
}

// warnOfLosses says what an operation went past.
func (svc *Service) warnOfLosses(call *op.Call, losses []store.Loss, outcome string) {
	const mostToName = 20
	for _, loss := range losses[:min(len(losses), mostToName)] {
		call.Warnf("%s is damaged, %s", svc.describeLoss(loss), outcome)
	}
	if len(losses) > mostToName {
		call.Warnf("%d more are damaged", len(losses)-mostToName)
	}
	if len(losses) > 0 {
		call.Warnf("'stepmesh check' lists all damage, with its remedy")
	}
}
