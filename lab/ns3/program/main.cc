// Simulates a mesh in ns-3. Standard input holds a seed, the kind of radio ("ac", "sensing" or
// "ns2"), and then the scenario, as routers.h or paper.h reads it. The headers come before this file.
//
// Routes are fixed and frames go straight to the MAC. IP, ARP and a routing protocol would cost
// time and would add their own losses to those of the channel plan.

int main() {
    RngSeedManager::SetRun(read<uint64_t>());
    Simulator::SetScheduler(ObjectFactory("ns3::PriorityQueueScheduler"));
    if (auto kind = read<std::string>(); kind == "ac") {
        routers::simulate();
    } else {
        paper::simulate(kind);
    }
    std::cout.flush();
    std::_Exit(0); // taking thousands of queued frames apart is slow, and of no use
}
