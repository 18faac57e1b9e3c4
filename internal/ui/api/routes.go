package api

// The routes that read. Each takes GET.
const (
	RouteStatus = "/api/v1/status"
	// RouteTopology gives a [mesh.Topology], with the channels of the running plan.
	RouteTopology = "/api/v1/topology"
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
)

// A Request has the arguments of any route that changes the mesh.
type Request struct {
	// DryRun makes a replan or rollback stop at a proposal.
	DryRun bool `json:"dry_run,omitempty"`
	// Plan, if not 0, is the only proposal that may be applied.
	Plan uint64 `json:"plan,omitempty"`
	// Node is the ID or name of the router to forget.
	Node string `json:"node,omitempty"`
}

// Accepted says that the controller is at work on a request.
type Accepted struct {
	// Request, if not 0, will show in [Status.Decision] once the planning is done.
	Request int `json:"request,omitempty"`
	// Plan, if not 0, is the plan that is being rolled out or called off.
	Plan uint64 `json:"plan,omitempty"`
}

// An Error is the body of any answer that is not 2xx.
type Error struct {
	Message string `json:"error"`
}
