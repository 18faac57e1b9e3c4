// Command meshtune plans the channels of a multi-radio Wi-Fi mesh and moves the mesh to that plan.
package main

import (
	"github.com/alecthomas/kong"

	"meshtune/internal/ui/terminal"
)

type commands struct {
	Version kong.VersionFlag `help:"Print the version and exit."`

	Demo     demoCommand     `cmd:"" help:"Run a controller and an agent for each node, on simulated radios."`
	Plan     planCommand     `cmd:"" help:"Plan the channels of a mesh from a topology file."`
	Check    checkCommand    `cmd:"" help:"Recount a plan's conflicts and test it against the radio limits."`
	Sweep    sweepCommand    `cmd:"" help:"Show how many radios and channels are worth having."`
	Generate generateCommand `cmd:"" help:"Write a random layout."`

	Init       initCommand       `cmd:"" group:"Running a mesh" help:"Make the keys and configs of a new mesh."`
	Provision  provisionCommand  `cmd:"" group:"Running a mesh" help:"Make a ready bundle for each router of a site, with its planned channels."`
	Agent      agentCommand      `cmd:"" group:"Running a mesh" help:"Run the agent on a router."`
	Controller controllerCommand `cmd:"" group:"Running a mesh" help:"Run the controller."`
	Doctor     doctorCommand     `cmd:"" group:"Running a mesh" help:"Find what on this router would stop meshtune from working."`

	Status    statusCommand    `cmd:"" group:"Talking to the controller" help:"Show whether the mesh is well."`
	Links     linksCommand     `cmd:"" group:"Talking to the controller" help:"List the links, the worst first."`
	Router    routerCommand    `cmd:"" group:"Talking to the controller" help:"Show a router's speed, its way out, and why its radios are where they are."`
	History   historyCommand   `cmd:"" group:"Talking to the controller" help:"List the rollouts, why each was made, and what came of it."`
	Replan    replanCommand    `cmd:"" group:"Talking to the controller" help:"Plan now."`
	Apply     applyCommand     `cmd:"" group:"Talking to the controller" help:"Roll out the proposed plan."`
	Dismiss   dismissCommand   `cmd:"" group:"Talking to the controller" help:"Drop the proposed plan."`
	Rollback  rollbackCommand  `cmd:"" group:"Talking to the controller" help:"Return to the channels before the last plan."`
	Restore   restoreCommand   `cmd:"" group:"Talking to the controller" help:"Return every radio to how meshtune first found it."`
	RotateKey rotateKeyCommand `cmd:"" group:"Talking to the controller" help:"Replace the mesh key on every node."`
	Forget    forgetCommand    `cmd:"" group:"Talking to the controller" help:"Drop a router that will not come back."`

	Freeze freezeCommand `cmd:"" group:"Steering" help:"Keep a router's radios where they are."`
	Thaw   thawCommand   `cmd:"" group:"Steering" help:"Let plans move them again."`
	Pin    pinCommand    `cmd:"" group:"Steering" help:"Keep a link on a channel."`
	Unpin  unpinCommand  `cmd:"" group:"Steering" help:"Let plans choose its channel again."`
	Mark   markCommand   `cmd:"" group:"Steering" help:"Mark a link as optional or essential."`

	Help       helpCommand       `cmd:"" group:"Help" help:"List the commands, or explain one."`
	Release    versionCommand    `cmd:"" name:"version" group:"Help" help:"Print the version."`
	Completion completionCommand `cmd:"" group:"Help" help:"Print the script with which a shell completes these commands."`
	Manual     manualCommand     `cmd:"" group:"Help" help:"Print the man page."`
}

func main() {
	terminal.Main("meshtune", "Plans the channels of a multi-radio Wi-Fi mesh, and moves the mesh to that plan.", &commands{})
}
