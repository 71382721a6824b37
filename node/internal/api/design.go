package api

import (
	"github.com/stepmesh/stepmesh/schemas/design"
)

// SetRequest is the request of SetValues.
type SetRequest struct {
	Model   string   `json:"model" doc:"MODEL, or MODEL@BRANCH"`
	Values  []string `json:"values" doc:"each as path=value, or as path= to unset"`
	Branch  string   `json:"branch,omitempty"`
	Message string   `json:"message,omitempty"`
}

// DesignState is the result of DesignStatus and of SetValues.
type DesignState struct {
	Source
	design.Status
}

// WhyRequest is the request of Why.
type WhyRequest struct {
	Target
	Path string `json:"path"`
}
