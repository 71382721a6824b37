package node

import (
	"github.com/stepmesh/stepmesh/node/internal/access"
	"github.com/stepmesh/stepmesh/node/internal/care"
	"github.com/stepmesh/stepmesh/node/internal/catalog"
	"github.com/stepmesh/stepmesh/node/internal/design"
	"github.com/stepmesh/stepmesh/node/internal/editing"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/inspect"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/node/internal/sim"
	"github.com/stepmesh/stepmesh/node/internal/webhooks"
)

// This file is the table of operations. Each names the package that does its work, and the route and role that it has.

// The operations that name versions, and go back to one.
var (
	NewBranch = define(modelsOf, (*models.Service).NewBranch, op.Spec{
		Name: "branch", Route: "POST /branches", Summary: "Start a branch", Role: op.Editor,
	})
	Release = define(modelsOf, (*models.Service).Release, op.Spec{
		Name: "release", Route: "POST /releases", Summary: "Freeze and name a version", Role: op.Editor,
	})
	Revert = define(modelsOf, (*models.Service).Revert, op.Spec{
		Name: "revert", Route: "POST /revert", Summary: "Make an old version the newest again", Role: op.Editor,
	})
)

// Import stores a STEP file, and the files that it refers to, as the next version of a model. Supply them by WithFiles.
var Import = define(modelsOf, (*models.Service).Import, op.Spec{
	Name: "import", Route: "POST /models", Summary: "Import a STEP file as a new version", Role: op.Editor, Upload: true,
})

// Merge brings the changes of a branch into another. If any conflict, it returns them and changes nothing.
var Merge = define(modelsOf, (*models.Service).Merge, op.Spec{
	Name: "merge", Route: "POST /merge", Summary: "Merge a branch", Role: op.Editor,
})

// Remove deletes a model, one of its versions, or a pulled copy. GC then erases the bytes.
var Remove = define(modelsOf, (*models.Service).Remove, op.Spec{
	Name: "remove", Route: "DELETE /models", Summary: "Delete a model, a version or a pulled copy", Role: op.Admin, Light: true,
})

// The operations on validity.
var (
	Validate = define(inspectOf, (*inspect.Service).Validate, op.Spec{
		Name: "validate", Route: "POST /validate", Summary: "Check a version or a file against its schema", Role: op.Reader, Upload: true,
	})
	RequireValid = define(modelsOf, (*models.Service).RequireValid, op.Spec{
		Name: "schema-require", Route: "PUT /policy", Summary: "Demand validity for a release", Role: op.Admin,
	})
)

// These carry whole versions between a node and a program's SDAI session.
var (
	readPacks = define(inspectOf, (*inspect.Service).ReadPacks, op.Spec{
		Name: "packs-read", Route: "GET /packs", Summary: "Read a version in the store's binary form", Role: op.Reader, Download: true,
	})
	writePacks = define(editingOf, (*editing.Service).WritePacks, op.Spec{
		Name: "packs-write", Route: "POST /packs", Summary: "Commit or propose a binary delta", Role: op.Editor,
	})
	readBundle = define(registryOf, (*registry.Service).ReadBundle, op.Spec{
		Name: "schema-sources", Route: "GET /schema/sources", Summary: "Read the sources of an added schema", Role: op.Reader,
	})
)

// The operations on EXPRESS schemas.
var (
	AddSchema = define(registryOf, (*registry.Service).Add, op.Spec{
		Name: "schema-add", Route: "POST /schemas", Summary: "Add EXPRESS schemas", Role: op.Editor, Upload: true,
	})
	Schemas = define(registryOf, (*registry.Service).List, op.Spec{
		Name: "schema-list", Route: "GET /schemas", Summary: "List the schemas", Role: op.Reader,
	})
	ShowSchema = define(registryOf, (*registry.Service).Show, op.Spec{
		Name: "schema-show", Route: "GET /schema", Summary: "Read a schema or one of its declarations", Role: op.Reader,
	})
)

// BOM returns the bill of materials of a version.
var BOM = define(inspectOf, (*inspect.Service).BOM, op.Spec{
	Name: "bom", Route: "GET /bom", Summary: "Read a bill of materials", Role: op.Reader,
})

// Diff says how two versions differ. They may be of different models, and of different owners.
var Diff = define(inspectOf, (*inspect.Service).Diff, op.Spec{
	Name: "diff", Route: "GET /diff", Summary: "Compare two versions", Role: op.Reader,
})

// Export writes a version as a file. Receive it by WithOutput.
var Export = define(inspectOf, (*inspect.Service).Export, op.Spec{
	Name: "export", Route: "GET /export", Summary: "Write a version as a file", Role: op.Reader, Download: true,
})

var _ = define(inspectOf, (*inspect.Service).Scene, op.Spec{
	Name: "scene", Route: "GET /scene", Summary: "Read a version as lines and triangles", Role: op.Reader,
})

// The two ends of a long transaction.
var (
	Checkout = define(editingOf, (*editing.Service).Checkout, op.Spec{
		Name: "checkout", Route: "POST /checkout", Summary: "Lock a model and write it as a file", Role: op.Editor, Download: true,
	})
	Checkin = define(editingOf, (*editing.Service).Checkin, op.Spec{
		Name: "checkin", Route: "POST /checkin", Summary: "Import a file that was checked out", Role: op.Editor, Upload: true,
	})
)

// The operations behind forms that edit one instance.
var (
	Form = defineReading(federation.Form, op.Spec{
		Name: "form", Route: "GET /form", Summary: "Read an instance with the types of its attributes", Role: op.Reader,
	})
	Edit = define(editingOf, (*editing.Service).EditInstance, op.Spec{
		Name: "edit", Route: "PATCH /instance", Summary: "Change attributes of an instance", Role: op.Editor,
	})
)

// Unlock gives up a check-out. The owner can break anyone's.
var Unlock = define(editingOf, (*editing.Service).Unlock, op.Spec{
	Name: "unlock", Route: "DELETE /locks", Summary: "Give up or break a lock", Role: op.Editor, Light: true,
})

// Explain names the rule that shows an instance to a partner, or hides it.
var Explain = define(sharingOf, (*sharing.Service).Explain, op.Spec{
	Name: "explain", Route: "GET /explain", Summary: "Say why a partner sees an instance or not", Role: op.Reader,
})

// The operations on grants.
var (
	Grant = define(sharingOf, (*sharing.Service).Grant, op.Spec{
		Name: "grant", Route: "PUT /grants", Summary: "Share a model with a partner", Role: op.Admin,
	})
	Grants = define(sharingOf, (*sharing.Service).Grants, op.Spec{
		Name: "grants", Route: "GET /grants", Summary: "List the grants", Role: op.Reader,
	})
	Approve = define(sharingOf, (*sharing.Service).Approve, op.Spec{
		Name: "approve", Route: "POST /grants/approve", Summary: "Serve a version that is held back from a partner", Role: op.Admin,
	})
	Revoke = define(sharingOf, (*sharing.Service).Revoke, op.Spec{
		Name: "revoke", Route: "DELETE /grants", Summary: "End a grant", Role: op.Admin, Light: true,
	})
)

// ApplyGrants makes the grants in a YAML file. If any is wrong, it makes none. Supply the file by WithFiles.
var ApplyGrants = define(sharingOf, (*sharing.Service).ApplyGrants, op.Spec{
	Name: "grants-apply", Route: "POST /grants/apply", Summary: "Make the grants in a YAML file", Role: op.Admin, Upload: true,
})

// The searches across the mesh. Each looks in the newest version of every model that the reader may see.
var (
	Find = define(federationOf, (*federation.Service).Find, op.Spec{
		Name: "find", Route: "GET /find", Summary: "Find parts by number, name or description", Role: op.Reader,
	})
	WhereUsed = define(federationOf, (*federation.Service).WhereUsed, op.Spec{
		Name: "where-used", Route: "GET /where-used", Summary: "List the assemblies that use a part", Role: op.Reader,
	})
)

// The operations that keep a copy current while the node serves.
var (
	Follow = define(federationOf, (*federation.Service).Follow, op.Spec{
		Name: "follow", Route: "PUT /follows", Summary: "Keep a copy current", Role: op.Editor,
	})
	Unfollow = define(federationOf, (*federation.Service).Unfollow, op.Spec{
		Name: "unfollow", Route: "DELETE /follows", Summary: "Stop keeping a copy current", Role: op.Editor,
	})
)

// Show returns one instance.
var Show = defineReading(federation.Show, op.Spec{
	Name: "show", Route: "GET /instance", Summary: "Read one instance", Role: op.Reader,
})

// The operations on links, which say that a part is another model.
var (
	NewLink = define(federationOf, (*federation.Service).Link, op.Spec{
		Name: "link", Route: "PUT /links", Summary: "Say that a part is another model", Role: op.Editor,
	})
	Unlink = define(federationOf, (*federation.Service).Unlink, op.Spec{
		Name: "unlink", Route: "DELETE /links", Summary: "Remove a link", Role: op.Editor, Light: true,
	})
)

// Log returns the history of a model.
var Log = defineReading(federation.Log, op.Spec{
	Name: "log", Route: "GET /log", Summary: "List a model's versions, branches and releases", Role: op.Reader,
})

// List returns the node's own models, and those that its partners share with it.
var List = define(federationOf, (*federation.Service).List, op.Spec{
	Name: "ls", Route: "GET /models", Summary: "List own models and those that partners share", Role: op.Reader, Light: true,
})

// The operations on a node's place in its mesh.
var (
	Init = define(federationOf, (*federation.Service).Init, op.Spec{
		Name: "init", Route: "POST /mesh", Summary: "Found a mesh", Role: op.Admin,
	})
	Invite = define(federationOf, (*federation.Service).Invite, op.Spec{
		Name: "invite", Route: "POST /invites", Summary: "Make a code that admits one company", Role: op.Admin,
	})
	Join = define(federationOf, (*federation.Service).Join, op.Spec{
		Name: "join", Route: "POST /mesh/join", Summary: "Join a mesh", Role: op.Admin,
	})
	Partners = define(federationOf, (*federation.Service).Partners, op.Spec{
		Name: "partners", Route: "GET /partners", Summary: "List the other members", Role: op.Reader,
	})
	RemovePartner = define(federationOf, (*federation.Service).RemovePartner, op.Spec{
		Name: "partners-remove", Route: "DELETE /partners", Summary: "Remove a partner", Role: op.Admin, Light: true,
	})
	SetLimits = define(federationOf, (*federation.Service).SetLimits, op.Spec{
		Name: "partners-limit", Route: "PUT /partners/limits", Summary: "Change a partner's limits", Role: op.Admin,
	})
	RotateKeys = define(federationOf, (*federation.Service).RotateKeys, op.Spec{
		Name: "keys-rotate", Route: "POST /keys", Summary: "Replace this node's keys", Role: op.Admin,
	})
)

// Pull stores a copy of a partner's version. Only what the copy lacks travels.
var Pull = define(federationOf, (*federation.Service).Pull, op.Spec{
	Name: "pull", Route: "POST /pull", Summary: "Store a copy of a partner's version", Role: op.Editor,
})

// Query returns a page of the instances of a version that match, in order of id. Instances walks all the pages.
var Query = defineReading(federation.Query, op.Spec{
	Name: "query", Route: "GET /instances", Summary: "List or count the instances that match", Role: op.Reader,
})

// Events returns the next events of this node and its partners. For each owner they come in order. Watch calls it in a loop.
var Events = define(federationOf, (*federation.Service).Events, op.Spec{
	Name: "events", Route: "GET /events", Summary: "Read the events after a cursor", Role: op.Reader, Light: true,
})

// The operations on supplier catalogues.
var (
	ImportCatalogue = define(catalogOf, (*catalog.Service).Import, op.Spec{
		Name: "catalog-import", Route: "POST /catalog", Summary: "Import a catalogue", Role: op.Editor, Upload: true,
	})
	ShowCatalogue = defineReading(catalog.Show, op.Spec{
		Name: "catalog-show", Route: "GET /catalog", Summary: "List a catalogue's classes", Role: op.Reader,
	})
	SearchCatalogues = define(catalogOf, (*catalog.Service).Search, op.Spec{
		Name: "catalog-search", Route: "GET /catalog/search", Summary: "Search the mesh's catalogues by property", Role: op.Reader,
	})
	SelectPart = defineReading(federation.SelectPart, op.Spec{
		Name: "catalog-select", Route: "GET /catalog/part", Summary: "Choose a part of a family", Role: op.Reader,
	})
	DrawPart = define(catalogOf, (*catalog.Service).Draw, op.Spec{
		Name: "catalog-draw", Route: "GET /catalog/drawing", Summary: "Write a chosen part as a file", Role: op.Reader, Download: true,
	})
)

// The operations on design objects. A partner's design is worked out on this node, from the view that it grants.
var (
	DefineDesign = define(designOf, (*design.Service).Define, op.Spec{
		Name: "design-define", Route: "POST /design", Summary: "Define or change prototypes", Role: op.Editor, Upload: true,
	})
	SetValues = define(designOf, (*design.Service).SetValues, op.Spec{
		Name: "design-set", Route: "PATCH /design", Summary: "Give a design values", Role: op.Editor,
	})
	DesignStatus = define(designOf, (*design.Service).Status, op.Spec{
		Name: "design-status", Route: "GET /design", Summary: "Say whether a design is complete and coherent", Role: op.Reader,
	})
	Why = define(designOf, (*design.Service).Why, op.Spec{
		Name: "design-why", Route: "GET /design/why", Summary: "Show how a value came about", Role: op.Reader,
	})
)

// The operations on magnetostatic studies.
var (
	ImportStudy = define(simOf, (*sim.Service).Import, op.Spec{
		Name: "sim-import", Route: "POST /sim", Summary: "Import a mesh and its physics", Role: op.Editor, Upload: true,
	})
	SetPhysics = define(simOf, (*sim.Service).SetPhysics, op.Spec{
		Name: "sim-physics", Route: "PUT /sim/physics", Summary: "Replace a study's physics", Role: op.Editor,
	})
	Solve = define(simOf, (*sim.Service).Solve, op.Spec{
		Name: "sim-solve", Route: "POST /sim/solve", Summary: "Solve a study, as a new version", Role: op.Editor,
	})
	StudyStatus = define(simOf, (*sim.Service).Status, op.Spec{
		Name: "sim-status", Route: "GET /sim", Summary: "Describe a study", Role: op.Reader,
	})
	Probe = defineReading(sim.Probe, op.Spec{
		Name: "sim-probe", Route: "GET /sim/probe", Summary: "Read the results at a point", Role: op.Reader,
	})
	Energy = defineReading(sim.Energy, op.Spec{
		Name: "sim-energy", Route: "GET /sim/energy", Summary: "Read the energy in a group, in joules", Role: op.Reader,
	})
	Flux = defineReading(sim.Flux, op.Spec{
		Name: "sim-flux", Route: "GET /sim/flux", Summary: "Read the flux through a group, in webers", Role: op.Reader,
	})

	_ = defineReading(sim.Surface, op.Spec{
		Name: "sim-surface", Route: "GET /sim/surface", Summary: "Read a mesh's surface, cut by a plane", Role: op.Reader,
	})
)

// The operations on webhooks, to which a serving node posts its events.
var (
	AddWebhook = define(webhooksOf, (*webhooks.Service).Add, op.Spec{
		Name: "webhook-add", Route: "POST /webhooks", Summary: "Post events to a URL", Role: op.Admin,
	})
	Webhooks = define(webhooksOf, (*webhooks.Service).List, op.Spec{
		Name: "webhook-list", Route: "GET /webhooks", Summary: "List the webhooks and their failures", Role: op.Admin,
	})
	RemoveWebhook = define(webhooksOf, (*webhooks.Service).Remove, op.Spec{
		Name: "webhook-remove", Route: "DELETE /webhooks", Summary: "Remove a webhook", Role: op.Admin,
	})
)

// Audit lists who read or was refused what, and the changes to rights.
var Audit = define(accessOf, (*access.Service).Audit, op.Spec{
	Name: "audit", Route: "GET /audit", Summary: "Read the audit record", Role: op.Admin,
})

// The operations on the tokens with which users call the HTTP API.
var (
	CreateToken = define(accessOf, (*access.Service).CreateToken, op.Spec{
		Name: "token-create", Route: "POST /tokens", Summary: "Make a user's token", Role: op.Admin,
	})
	Tokens = define(accessOf, (*access.Service).Tokens, op.Spec{
		Name: "token-list", Route: "GET /tokens", Summary: "List the tokens", Role: op.Admin,
	})
	RevokeToken = define(accessOf, (*access.Service).RevokeToken, op.Spec{
		Name: "token-revoke", Route: "DELETE /tokens", Summary: "Revoke a token", Role: op.Admin,
	})
	_ = define(accessOf, (*access.Service).WhoAmI, op.Spec{
		Name: "whoami", Route: "GET /me", Summary: "Say who the caller is", Role: op.Reader,
	})
)

// Backup writes one snapshot of the node, its private keys included. Receive it by WithOutput.
var Backup = define(careOf, (*care.Service).Backup, op.Spec{
	Name: "backup", Route: "GET /backup", Summary: "Write a backup, keys included", Role: op.Admin, Download: true,
})

// Check verifies every hash and signature in the store.
var Check = define(careOf, (*care.Service).Check, op.Spec{
	Name: "check", Route: "POST /check", Summary: "Verify every hash and signature", Role: op.Admin,
})

// The operations that bound what a node keeps.
var (
	GC = define(careOf, (*care.Service).GC, op.Spec{
		Name: "gc", Route: "POST /gc", Summary: "Erase what is no longer used", Role: op.Admin, Exclusive: true,
	})
	Configure = define(careOf, (*care.Service).Configure, op.Spec{
		Name: "config", Route: "PATCH /settings", Summary: "Read or change the settings", Role: op.Admin,
	})
)

// Status tries the broker and the partners, and says what is wrong with the node.
var Status = define(careOf, (*care.Service).Status, op.Spec{
	Name: "status", Route: "GET /status", Summary: "Say what is wrong, and what to do", Role: op.Reader, Light: true,
})
