package node

import (
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
)

// The requests and results are declared, with their fields, in the internal package api.

// AuditRequest is the request of Audit.
type AuditRequest = api.AuditRequest

// AuditEntry is one thing that happened.
type AuditEntry = api.AuditEntry

// TokenRequest is the request of CreateToken.
type TokenRequest = api.TokenRequest

// Token describes a user's token.
type Token = api.Token

// ByID names a record.
type ByID = api.ByID

// Attribute is one named value of an instance.
type Attribute = api.Attribute

// Attributes are the values of an instance in the order of its file. In JSON they are an object, and lose nothing:
//
//	null                             unset
//	12, 1.0, "text", [1, 2]          an integer, a real, a string, an aggregate
//	true, false, {"enum": "MILLI"}   .T., .F., any other enumeration value
//	{"ref": 12}                      a reference
//	{"type": "AREA", "value": 1.5}   a typed value
//	{"binary": "101"}                bits
//	{"derived": true}                *
//	{"real": "NaN"}                  a real that JSON cannot spell
//	{"name": "@12"}                  an edition 3 value or constant name
type Attributes = api.Attributes

// Written is the size of a file that an operation wrote.
type Written = api.Written

// CheckRequest is the request of Check.
type CheckRequest = api.CheckRequest

// CheckResult is the result of Check.
type CheckResult = api.CheckResult

// Settings say what GC drops. One that is absent stays as it is, and -1 keeps everything.
type Settings = api.Settings

// Collected is the result of GC.
type Collected = api.Collected

// StatusResult is the result of Status.
type StatusResult = api.StatusResult

// Authored names a file that a user wrote, and the model that it becomes. Supply the file by WithFiles.
type Authored = api.Authored

// CatalogueClass describes a class.
type CatalogueClass = api.CatalogueClass

// ClassesRequest is the request of ShowCatalogue.
type ClassesRequest = api.ClassesRequest

// Classes is the result of ShowCatalogue.
type Classes = api.Classes

// SelectRequest is the request of SelectPart.
type SelectRequest = api.SelectRequest

// Selected is a part of a family.
type Selected = api.Selected

// DrawRequest is the request of DrawPart.
type DrawRequest = api.DrawRequest

// Drawn is the result of DrawPart.
type Drawn = api.Drawn

// FoundParts is the result of SearchCatalogues.
type FoundParts = api.FoundParts

// SetRequest is the request of SetValues.
type SetRequest = api.SetRequest

// DesignState is the result of DesignStatus and of SetValues.
type DesignState = api.DesignState

// WhyRequest is the request of Why.
type WhyRequest = api.WhyRequest

// The kinds of event. An event's type is "stepmesh." and its kind.
const (
	KindVersion      = api.KindVersion
	KindRelease      = api.KindRelease
	KindProposal     = api.KindProposal
	KindLock         = api.KindLock
	KindUnlock       = api.KindUnlock
	KindGrant        = api.KindGrant
	KindRevoke       = api.KindRevoke
	KindGrantWarning = api.KindGrantWarning // a rule stopped matching; only the owner gets it
	KindLink         = api.KindLink
	KindUnlink       = api.KindUnlink
	KindUpstream     = api.KindUpstream // the target of a followed link changed
	KindRemove       = api.KindRemove
	KindRuleBroken   = api.KindRuleBroken
	KindRuleMended   = api.KindRuleMended
)

// Event is a CloudEvent, version 1.0.
type Event = api.Event

// PartChange is one way in which one part changed.
type PartChange = api.PartChange

// EventData says what happened.
type EventData = api.EventData

// EventFilter selects events.
type EventFilter = api.EventFilter

// EventsRequest is the request of Events.
type EventsRequest = api.EventsRequest

// EventPage is the result of Events.
type EventPage = api.EventPage

// ExplainRequest is the request of Explain.
type ExplainRequest = api.ExplainRequest

// Explanation is the result of Explain.
type Explanation = api.Explanation

// Rules say what of a model a partner sees.
type Rules = api.Rules

// GrantID names a grant.
type GrantID = api.GrantID

// Terms are all that a grant says.
type Terms = api.Terms

// GrantRequest is the request of Grant.
type GrantRequest = api.GrantRequest

// Effect is what a partner sees under a grant.
type Effect = api.Effect

// NewParts is what becomes of the parts that later versions add.
type NewParts = api.NewParts

// The choices for new parts.
const (
	ShareNewParts = api.ShareNewParts
	HoldNewParts  = api.HoldNewParts
	HideNewParts  = api.HideNewParts
)

// ApproveRequest is the request of Approve.
type ApproveRequest = api.ApproveRequest

// News is what a version shows a partner beyond the view that it has.
type News = api.News

// Mention is a text that a partner sees, and that holds the number or the name of a hidden part.
type Mention = api.Mention

// ListedGrant is a grant and its state.
type ListedGrant = api.ListedGrant

// ApplyGrantsRequest is the request of ApplyGrants.
type ApplyGrantsRequest = api.ApplyGrantsRequest

// NameRequest gives a name to a version.
type NameRequest = api.NameRequest

// Named is a version that has been given a name.
type Named = api.Named

// RevertRequest is the request of Revert.
type RevertRequest = api.RevertRequest

// CheckoutRequest is the request of Checkout.
type CheckoutRequest = api.CheckoutRequest

// CheckedOut is the result of Checkout.
type CheckedOut = api.CheckedOut

// CheckinRequest is the request of Checkin.
type CheckinRequest = api.CheckinRequest

// Committed describes the version that a change made, or the current one if nothing changed.
type Committed = api.Committed

// EditRequest is the request of Edit.
type EditRequest = api.EditRequest

// StepFile names a STEP file among those that a call supplies, and says how to read it.
type StepFile = api.StepFile

// ImportRequest is the request of Import.
type ImportRequest = api.ImportRequest

// FileWarnings are the things in a file that are illegal but have one sensible reading.
type FileWarnings = api.FileWarnings

// ImportResult is the result of Import.
type ImportResult = api.ImportResult

// Lock says that someone is working on a model. It keeps others from checking out, and stops nothing else.
type Lock = api.Lock

// MergeRequest is the request of Merge.
type MergeRequest = api.MergeRequest

// Conflict is a part that both sides of a merge changed.
type Conflict = api.Conflict

// MergeResult is the result of Merge.
type MergeResult = api.MergeResult

// Removed is the result of Remove.
type Removed = api.Removed

// Policy is what a model demands of a version before its release.
type Policy = api.Policy

// Notice is something that an operation says while it runs: a warning, or how far it has come.
type Notice = api.Notice

// SearchRequest is the request of Find and of WhereUsed.
type SearchRequest = api.SearchRequest

// Hit is a part that a search found.
type Hit = api.Hit

// SearchResult is the result of Find and of WhereUsed.
type SearchResult = api.SearchResult

// PartID names a part of an own model.
type PartID = api.PartID

// LinkRequest is the request of NewLink.
type LinkRequest = api.LinkRequest

// Link says that a part is another model. A version in Ref pins it; with none, it follows the newest.
type Link = api.Link

// LinkTarget is what a link leads to.
type LinkTarget = api.LinkTarget

// ListedModel is a model, at the newest version of its main branch.
type ListedModel = api.ListedModel

// ListResult is the result of List.
type ListResult = api.ListResult

// BrokerOptions say how to reach a NATS server that stepmesh does not host.
type BrokerOptions = api.BrokerOptions

// Company names a member of the mesh.
type Company = api.Company

// Keys describes a node's public keys.
type Keys = api.Keys

// InviteRequest is the request of Invite.
type InviteRequest = api.InviteRequest

// Invitation is the result of Invite.
type Invitation = api.Invitation

// JoinRequest is the request of Join.
type JoinRequest = api.JoinRequest

// Partner is another member of the mesh.
type Partner = api.Partner

// Removal is the result of RemovePartner.
type Removal = api.Removal

// PullRequest is the request of Pull.
type PullRequest = api.PullRequest

// Pulled is the result of Pull.
type Pulled = api.Pulled

// The reasons for a Gap.
const (
	GapDenied      = api.GapDenied      // absent, or not shared with the reader
	GapUnreachable = api.GapUnreachable // no answer by the deadline
	GapCycle       = api.GapCycle       // the link leads back to a model above it
	GapGone        = api.GapGone        // the model no longer has the part that was linked
)

// Gap is a partner whose share of an answer is missing.
type Gap = api.Gap

// Scope says whom a question goes to. The zero Scope is this node and every partner.
type Scope = api.Scope

// BOMRequest is the request of BOM.
type BOMRequest = api.BOMRequest

// BOMLine is a part in its assembly. Under a linked part stand the roots of the model that it links to.
type BOMLine = api.BOMLine

// BOMResult is the result of BOM.
type BOMResult = api.BOMResult

// DiffRequest is the request of Diff.
type DiffRequest = api.DiffRequest

// InstanceChange is an instance before and after. One that was added has no Before, and one that was removed no After.
type InstanceChange = api.InstanceChange

// DiffResult is the result of Diff.
type DiffResult = api.DiffResult

// FormField is one attribute, as a form shows it.
type FormField = api.FormField

// FormResult is the result of Form.
type FormResult = api.FormResult

// ExportRequest is the request of Export.
type ExportRequest = api.ExportRequest

// ExportResult is the result of Export.
type ExportResult = api.ExportResult

// Instance is one entity instance with its attributes named.
type Instance = api.Instance

// ShowRequest is the request of Show.
type ShowRequest = api.ShowRequest

// ShowResult is the result of Show.
type ShowResult = api.ShowResult

// LogRequest is the request of Log.
type LogRequest = api.LogRequest

// LogEntry describes a version.
type LogEntry = api.LogEntry

// Branch is a line of work.
type Branch = api.Branch

// LogResult is the result of Log.
type LogResult = api.LogResult

// QueryRequest is the request of Query.
type QueryRequest = api.QueryRequest

// Page is the result of Query.
type Page = api.Page

// ValidateRequest names a version or a file. Supply files by WithFiles.
type ValidateRequest = api.ValidateRequest

// Validation is the result of Validate.
type Validation = api.Validation

// Reference names a model or one of its versions.
type Reference = api.Reference

// Target says what a reading operation reads.
type Target = api.Target

// Source says which version answered a request.
type Source = api.Source

// AddSchemaRequest names files that are compiled together. Supply them by WithFiles.
type AddSchemaRequest = api.AddSchemaRequest

// AddedSchema describes a schema that the node has.
type AddedSchema = api.AddedSchema

// ShowSchemaRequest is the request of ShowSchema.
type ShowSchemaRequest = api.ShowSchemaRequest

// SchemaText is the result of ShowSchema.
type SchemaText = api.SchemaText

// ProbeRequest is a point, in metres.
type ProbeRequest = api.ProbeRequest

// GroupRequest names a group of a study's mesh.
type GroupRequest = api.GroupRequest

// StudyRequest is the request of ImportStudy. File is the mesh.
type StudyRequest = api.StudyRequest

// PhysicsRequest is the request of SetPhysics.
type PhysicsRequest = api.PhysicsRequest

// SolveRequest is the request of Solve.
type SolveRequest = api.SolveRequest

// SolveResult is the result of Solve.
type SolveResult = api.SolveResult

// Study describes a study.
type Study = api.Study

// WebhookRequest is the request of AddWebhook.
type WebhookRequest = api.WebhookRequest

// Webhook is a URL and the state of its deliveries.
type Webhook = api.Webhook

// LimitsRequest is the request of SetLimits. A limit that is zero stays as it is.
type LimitsRequest = federation.LimitsRequest

// Limits bound what one partner may ask of this node.
type Limits = mesh.Limits
