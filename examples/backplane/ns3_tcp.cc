// Runs ns-3's TCP and IP over Genesis's wires and radios. Each flow has two nodes here, each with a virtual device
// that hands its packets to Genesis. The packets themselves stay here, and Genesis carries only their ids and sizes.
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/virtual-net-device.h"

#include <nlohmann/json.hpp>

#include <deque>
#include <iostream>
#include <unordered_map>

using namespace ns3;
using nlohmann::json;

constexpr int HEADERS = 40;
constexpr uint16_t IPV4 = 0x0800, PORT = 9;

Time Picos(const json& value) { return PicoSeconds(value.get<int64_t>()); }

// ns-3 does not tell the time of its next event, but its scheduler knows it.
class OpenScheduler : public MapScheduler {
  public:
    static inline OpenScheduler* instance;
    OpenScheduler() { instance = this; }

    static TypeId GetTypeId() {
        static TypeId id = TypeId("OpenScheduler").SetParent<MapScheduler>().AddConstructor<OpenScheduler>();
        return id;
    }
};

struct Flow {
    Ptr<VirtualNetDevice> devices[2];
    Ptr<Socket> socket, sink;
    uint32_t payload;
    // What is left to give the socket; and the whole, or zero if it has no end.
    uint64_t unwritten, bytes = 0, received = 0, acknowledged = 0, retransmitted = 0, timeouts = 0;
    SequenceNumber32 highest{0};
    json completed;

    void Write(Ptr<Socket>, uint32_t) {
        for (uint32_t size; (size = std::min<uint64_t>(unwritten, payload)) > 0 && socket->GetTxAvailable() >= size;) {
            socket->Send(Create<Packet>(size));
            unwritten -= size;
        }
    }

    void Accepted(Ptr<Socket> open, const Address&) { open->SetRecvCallback(MakeCallback(&Flow::Read, this)); }

    void Read(Ptr<Socket> from) {
        for (Ptr<Packet> packet; (packet = from->Recv()) && packet->GetSize() > 0;) received += packet->GetSize();
    }

    void Sent(Ptr<const Packet> data, const TcpHeader& header, Ptr<const TcpSocketBase>) {
        if (data->GetSize() == 0) return;
        retransmitted += header.GetSequenceNumber() < highest;
        highest = std::max(highest, header.GetSequenceNumber() + data->GetSize());
    }

    // The SYN has the first number.
    void Acknowledged(SequenceNumber32 before, SequenceNumber32 after) {
        acknowledged += std::max(after - before, 0);
        if (bytes > 0 && acknowledged > bytes && completed.is_null()) completed = Simulator::Now().GetPicoSeconds();
    }

    void Changed(TcpSocketState::TcpCongState_t, TcpSocketState::TcpCongState_t state) {
        timeouts += state == TcpSocketState::CA_LOSS;
    }
};

class Stack {
  public:
    explicit Stack(const json& setup) {
        RngSeedManager::SetRun(setup["seed"]);
        for (const json& flow : setup["flows"]) AddFlow(flow);
    }

    json Advance(const json& request) {
        packets = json::array();
        for (uint32_t id : request["drops"]) carried.erase(id);
        for (const json& arrival : request["arrivals"]) {
            auto [packet, device] = carried.extract(arrival["id"].get<uint32_t>()).mapped();
            if (arrival["marked"]) Mark(packet);
            Simulator::ScheduleWithContext(device->GetNode()->GetId(), Picos(arrival["time"]) - Simulator::Now(), &Deliver,
                                           device, packet);
        }
        Simulator::Stop(Picos(request["until"]) - Simulator::Now());
        Simulator::Run();
        OpenScheduler* agenda = OpenScheduler::instance;
        return {{"packets", packets}, {"next", agenda->IsEmpty() ? UINT64_MAX : agenda->PeekNext().key.m_ts}};
    }

    json Totals() const {
        json totals = json::array();
        for (const Flow& flow : flows) {
            totals.push_back({{"bytes", flow.received},
                              {"retransmitted", flow.retransmitted},
                              {"timeouts", flow.timeouts},
                              {"completed", flow.completed}});
        }
        return {{"flows", totals}};
    }

  private:
    // Each flow is a network of its own, so all have the same two addresses.
    Ptr<Node> AddEnd(size_t flow, bool is_far) {
        Ptr<Node> node = CreateObject<Node>();
        InternetStackHelper stack;
        stack.SetIpv6StackInstall(false);
        stack.Install(node);
        Ptr<VirtualNetDevice> device = flows[flow].devices[is_far] = CreateObject<VirtualNetDevice>();
        device->SetAddress(Mac48Address::Allocate());
        device->SetMtu(UINT16_MAX);
        device->SetSendCallback(MakeBoundCallback(&Send, this, 2 * flow + is_far));
        node->AddDevice(device);
        Ptr<Ipv4> ip = node->GetObject<Ipv4>();
        uint32_t interface = ip->AddInterface(device);
        ip->AddAddress(interface, Ipv4InterfaceAddress(is_far ? "10.0.0.2" : "10.0.0.1", "255.255.255.0"));
        ip->SetUp(interface);
        return node;
    }

    static TypeId Configure(const json& spec, uint32_t payload) {
        static const std::map<std::string, std::string> NAMES = {
            {"reno", "TcpLinuxReno"}, {"classic", "TcpNewReno"}, {"cubic", "TcpCubic"}, {"dctcp", "TcpDctcp"}, {"bbr", "TcpBbr"}};
        UintegerValue window(std::min<uint64_t>(uint64_t(payload) * spec["window"].get<uint32_t>(), 1 << 30));
        Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(payload));
        Config::SetDefault("ns3::TcpSocket::SndBufSize", window);
        Config::SetDefault("ns3::TcpSocket::RcvBufSize", window);
        Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(spec["initial_window"].get<uint32_t>()));
        Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(spec["delayed_ack"] ? 2 : 1));
        Config::SetDefault("ns3::TcpSocket::DelAckTimeout", TimeValue(Picos(spec["ack_delay"])));
        Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(Picos(spec["min_rto"])));
        Config::SetDefault("ns3::TcpSocketBase::Sack", BooleanValue(spec["sack"].get<bool>()));
        Config::SetDefault("ns3::TcpSocketBase::UseEcn", StringValue(spec["ecn"] ? "On" : "Off"));
        Config::SetDefault("ns3::TcpSocketState::EnablePacing", BooleanValue(spec["congestion"] == "bbr"));
        return TypeId::LookupByName("ns3::" + NAMES.at(spec["congestion"]));
    }

    void AddFlow(const json& spec) {
        Flow& flow = flows.emplace_back();
        Ptr<Node> near = AddEnd(flows.size() - 1, false), far = AddEnd(flows.size() - 1, true);
        flow.payload = spec["size"].get<int>() - HEADERS;
        flow.bytes = spec["bytes"].is_null() ? 0 : spec["bytes"].get<uint64_t>();
        flow.unwritten = flow.bytes > 0 ? flow.bytes : UINT64_MAX;
        TypeId variant = Configure(spec, flow.payload);
        flow.sink = far->GetObject<TcpL4Protocol>()->CreateSocket(variant);
        flow.sink->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(), MakeCallback(&Flow::Accepted, &flow));
        flow.sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
        flow.sink->Listen();
        flow.socket = near->GetObject<TcpL4Protocol>()->CreateSocket(variant);
        flow.socket->SetSendCallback(MakeCallback(&Flow::Write, &flow));
        flow.socket->TraceConnectWithoutContext("Tx", MakeCallback(&Flow::Sent, &flow));
        flow.socket->TraceConnectWithoutContext("HighestRxAck", MakeCallback(&Flow::Acknowledged, &flow));
        flow.socket->TraceConnectWithoutContext("CongState", MakeCallback(&Flow::Changed, &flow));
        Simulator::Schedule(Picos(spec["start"]), [&flow] { flow.socket->Connect(InetSocketAddress("10.0.0.2", PORT)); });
        if (!spec["stop"].is_null()) Simulator::Schedule(Picos(spec["stop"]), [&flow] { flow.unwritten = 0; });
    }

    // `end` is twice the flow's position, and one more at its destination.
    static bool Send(Stack* stack, size_t end, Ptr<Packet> packet, const Address&, const Address&, uint16_t) {
        Ipv4Header header;
        packet->PeekHeader(header);
        uint32_t id = stack->next_id++;
        stack->carried[id] = {packet->Copy(), stack->flows[end / 2].devices[1 - end % 2]};
        stack->packets.push_back({{"id", id},
                                  {"time", Simulator::Now().GetPicoSeconds()},
                                  {"flow", end / 2},
                                  {"back", end % 2 == 1},
                                  {"length", packet->GetSize()},
                                  {"ecn", header.GetEcn() != Ipv4Header::ECN_NotECT}});
        return true;
    }

    static void Mark(Ptr<Packet> packet) {
        Ipv4Header header;
        packet->RemoveHeader(header);
        header.SetEcn(Ipv4Header::ECN_CE);
        packet->AddHeader(header);
    }

    static void Deliver(Ptr<VirtualNetDevice> device, Ptr<Packet> packet) {
        device->Receive(packet, IPV4, device->GetAddress(), device->GetAddress(), NetDevice::PACKET_HOST);
    }

    std::deque<Flow> flows;
    std::unordered_map<uint32_t, std::pair<Ptr<Packet>, Ptr<VirtualNetDevice>>> carried;
    uint32_t next_id = 0;
    json packets;
};

// Arguments such as --ns3::TcpCubic::HyStart=false set ns-3's own defaults.
int main(int count, char** arguments) {
    Time::SetResolution(Time::PS);
    ObjectFactory scheduler;
    scheduler.SetTypeId(OpenScheduler::GetTypeId());
    Simulator::SetScheduler(scheduler);
    // A scenario's `size` allows for 40 bytes of headers.
    Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));
    CommandLine().Parse(count, arguments);
    std::cout << json{{"protocol", 1}, {"half", "upper"}} << std::endl;
    std::unique_ptr<Stack> stack;
    try {
        for (std::string line; std::getline(std::cin, line);) {
            json request = json::parse(line), answer = json::object();
            if (request["type"] == "setup") stack = std::make_unique<Stack>(request);
            if (request["type"] == "advance") answer = stack->Advance(request);
            if (request["type"] == "finish") answer = stack->Totals();
            std::cout << answer << std::endl;
        }
    } catch (const std::exception& error) {
        std::cout << json{{"error", error.what()}} << std::endl;
    }
    std::_Exit(0); // Tearing the nodes down is slow, and of no use.
}
