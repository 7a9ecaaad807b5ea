package server

import (
	"net/http"

	"graspd/boot/admin"
	"graspd/boot/control"
	"graspd/boot/report"
)

// What the operator asks of the policy on the control socket.
var (
	ListPolicy   = control.Procedure[struct{}, report.Policy]{Route: "/policy"}
	ChangePolicy = control.Procedure[admin.Request, report.Change]{Route: "/policy/change"}
	AssignRole   = control.Procedure[admin.Assignment, report.Change]{Route: "/link/role"}
	PlanPurge    = control.Procedure[admin.Name, report.Purge]{Route: "/purge/plan"}
	Purge        = control.Procedure[admin.Order, struct{}]{Route: "/purge"}
)

func (server *Server) newDesk() *admin.Desk {
	return &admin.Desk{Events: server.events, Settings: &server.settings.Node, Amend: server.amend, Erase: server.purge}
}

func (server *Server) serveOperator(routes *http.ServeMux) {
	desk := server.newDesk()
	ListPolicy.Serve(routes, desk.List)
	ChangePolicy.Serve(routes, desk.Change)
	AssignRole.Serve(routes, desk.Assign)
	PlanPurge.Serve(routes, desk.PlanPurge)
	Purge.Serve(routes, desk.Purge)
}

// serveAdmins lies outside a private node's guard, since an admin need not be a member.
func (server *Server) serveAdmins(routes http.Handler) http.Handler {
	return admin.NewEndpoint(server.newDesk(), server.Site(), server.settings.Admins, routes)
}
