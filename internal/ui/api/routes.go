package api

// The routes that read. Each takes GET.
const (
	RouteStatus = "/api/v1/status"
	// RouteTopology gives a [mesh.Topology], with the channels of the running plan.
	RouteTopology = "/api/v1/topology"
	// RouteLinks gives a list of [LinkQuality].
	RouteLinks = "/api/v1/links"
	// RouteLinkTable gives a list of [LinkRow], the worst first.
	RouteLinkTable = "/api/v1/link-table"
	// RouteRouter, with a router's ID or name after it, gives a [Router].
	RouteRouter = "/api/v1/routers/"
	// RouteHistory gives a list of [Rollout], oldest first, which goes further back than the status's.
	RouteHistory = "/api/v1/history"
	// RouteHealth answers 200 if the mesh is healthy, and 503 with the problems if not.
	RouteHealth = "/healthz"
	// RouteNetJSON gives the topology as a NetJSON NetworkGraph.
	RouteNetJSON = "/api/v1/netjson"
	// RouteMetrics gives the status in Prometheus's text format.
	RouteMetrics = "/metrics"
)

// The routes that change the mesh. Each takes POST with a [Request] and the token, and answers
// with [Accepted] or an [Error].
const (
	RouteReplan    = "/api/v1/replan"
	RouteApply     = "/api/v1/apply"
	RouteRollback  = "/api/v1/rollback"
	RouteRotateKey = "/api/v1/rotate-key"
	RouteForget    = "/api/v1/forget"
	RouteRestore   = "/api/v1/restore"
	RouteDismiss   = "/api/v1/dismiss"
	RouteFreeze    = "/api/v1/freeze"
	RouteThaw      = "/api/v1/thaw"
	RoutePin       = "/api/v1/pin"
	RouteUnpin     = "/api/v1/unpin"
	RouteMark      = "/api/v1/mark"
)

// A Request has the arguments of any route that changes the mesh.
type Request struct {
	// DryRun makes a replan, rollback or restore stop at a proposal.
	DryRun bool `json:"dry_run,omitempty"`
	// Plan, if not 0, is the only proposal that may be applied or dismissed, or the only rollout that may be called off.
	Plan uint64 `json:"plan,omitempty"`
	// Node is the ID or name of a router. With Peer it names a link.
	Node string `json:"node,omitempty"`
	Peer string `json:"peer,omitempty"`
	// Channel is where to pin the link, as in "149/80". Without it the link is pinned where it is.
	Channel string `json:"channel,omitempty"`
	// As is the link's new mark.
	As string `json:"as,omitempty"`
}

// Accepted says that the controller is at work on a request.
type Accepted struct {
	// Request, if not 0, will show in [Status.Decision] once the planning is done.
	Request int `json:"request,omitempty"`
	// Plan, if not 0, is the plan that is being rolled out or called off.
	Plan uint64 `json:"plan,omitempty"`
	// Summary says what has been done, if there is nothing to wait for.
	Summary string `json:"summary,omitempty"`
}

// An Error is the body of any answer that is not 2xx.
type Error struct {
	Message string `json:"error"`
}
