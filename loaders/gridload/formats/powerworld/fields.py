"""The fields of PowerWorld's objects that are read, and those that tell one object from another."""

_BLOCKS = " ".join(
    f"BlockNumberStep{n + 1}=SSBlockNumSteps:{n} BlockMvarPerStep{n + 1}=SSBlockMVarPerStep:{n}"
    for n in range(10)
)
_POINTS = " ".join(f"Tap{n}=XFCorTap:{n} Factor{n}=XFCorFactor:{n}" for n in range(100))
# The concise name of each field, with the names that older versions write.
_OLDER_NAMES = {
    "bus": "Number=BusNum Name=BusName NomkV=BusNomVolt Slack=BusSlack Vpu=BusPUVolt "
    "Vangle=BusAngle AreaNumber=AreaNum SubNumber=SubNum NomG=BusG:1 NomB=BusB:1 Status=BusStatus "
    "LimitLowA=BusVoltLimLow,BusVoltLimLow:1,BusVMin Type=BusCat "
    "LimitHighA=BusVoltLimHigh,BusVoltLimHigh:1,BusVMax UseSpecificLimits=BusVoltLim "
    "LimitSet=LSName SubLatitude=Latitude:1 SubLongitude=Longitude:1 Latitude= Longitude= "
    "Label=BusName_NomVolt ZoneNumber=ZoneNum",
    "limitset": "Name=LSName AmpMVA=LSAmpMVA LowVolt=LSPULow HighVolt=LSPUHigh "
    "LowVoltCTG=LSCtgPULow HighVoltCTG=LSCtgPUHigh BranchPercent=LSLinePercent "
    "BranchRateSet=LSLineRateSet BranchRateSetCTG=LSLineRateSet:1",
    "substation": "Number=SubNum Latitude= Longitude=",
    "gen": "BusNum=BusName_NomVolt ID=GenID Status=GenStatus MW=GenMW MWSetPoint=GenMWSetPoint "
    "Mvar=GenMVR MvarSetPoint=GenMvrSetPoint MWMax=GenMWMax MWMin=GenMWMin MvarMax=GenMVRMax "
    "MvarMin=GenMVRMin VoltSet=GenVoltSet AVR=GenAVRAble RegBusNum=GenRegNum "
    "UseCapCurve=GenUseCapCurve WindContMode=GenWindControlMode WindContModePF=GenWindPowerFactor "
    "UseLineDrop=GenUseLDCRCC StepR=GenStepR StepX=GenStepX",
    "reactivecapability": "BusNum=BusName_NomVolt ID=GenID MW=GenMW MvarMax=GenMVRMax "
    "MvarMin=GenMVRMin",
    "load": "BusNum=BusName_NomVolt ID=LoadID Status=LoadStatus MW=LoadMW Mvar=LoadMVR SMW=LoadSMW "
    "SMvar=LoadSMVR IMW=LoadIMW IMvar=LoadIMVR ZMW=LoadZMW ZMvar=LoadZMVR DistStatus= "
    "DistMWInput= DistMvarInput=",
    "shunt": "BusNum=BusName_NomVolt ID=ShuntID Status=SSStatus,ShuntStatus MWNom=SSNMW,ShuntMW "
    "MvarNom=SSNMVR,ShuntMVR ShuntMode=SSCMode RegBusNum=SSRegNum RegHigh=SSVHigh RegLow=SSVLow "
    f"RegulationType=SSRegulates MvarNomMax=SSMaxMVR MvarNomMin=SSMinMVR {_BLOCKS}",
    "branch": "BusNumFrom=BusNum,BusName_NomVolt BusNumTo=BusNum:1,BusName_NomVolt:1 "
    "Circuit=LineCircuit BranchDeviceType= IsXF=LineXfmr Status=LineStatus ByPass=SeriesCapStatus "
    "R=LineR X=LineX B=LineC G=LineG LimitMVAA=LineAMVA LimitMVAB=LineAMVA:1,LineBMVA "
    "LimitMVAC=LineAMVA:2,LineCMVA MWFrom=LineMW Tap=LineTap,LineXFRatio Phase=LinePhase "
    "XFMVABase= XFNomkVbaseFrom=XFNominalKV XFNomkVbaseTo=XFNominalKV:1 Rxfbase=LineR:1 "
    "Xxfbase=LineX:1 Bxfbase=LineC:1 Gxfbase=LineG:1 Tapxfbase=LineTap:1 TapFixedFrom=XFFixedTap "
    "TapFixedTo=XFFixedTap:1 ImpCorrTable=XFTableNum Gmag=XfrmerMagnetizingG "
    "Bmag=XfrmerMagnetizingB Gmagxfbase=XfrmerMagnetizingG:1 Bmagxfbase=XfrmerMagnetizingB:1 "
    "TapMin=XFTapMin TapMax=XFTapMax TapMinxfbase=XFTapMin:1 TapMaxxfbase=XFTapMax:1 "
    "AutoControl=XFAuto ControlType=LineXFType LimitSet=LSName LineShuntMWFrom=LineShuntMW "
    "LineShuntMvarFrom=LineShuntMVR LineShuntMWTo=LineShuntMW:1 LineShuntMvarTo=LineShuntMVR:1",
    "xfcorrection": f"Number=XFCorTableNum {_POINTS}",
    "3wxformer": "BusNumPri=BusIdentifier,BusNum3W BusNumSec=BusIdentifier:1,BusNum3W:1 "
    "BusNumTer=BusIdentifier:2,BusNum3W:2 Buses=BusName_NomVolt:4",
    "lineshunt": "BusNumFrom=BusNum BusNumTo=BusNum:1 BusNumLoc=BusNum:2 Circuit=LineCircuit "
    "ID=LineShuntID Status=LineShuntStatus MWNom=LineShuntMW:3 MvarNom=LineShuntMVR:3 "
    "G=LineShuntMW:2 B=LineShuntMVR:2",
    "dctransmissionline": "BusNumRect=BusNum,BusName_NomVolt BusNumInv=BusNum:1,BusName_NomVolt:1 "
    "Circuit=DCLID Name=DCName Status=LineStatus Mode=DCLMode,ControlMode "
    "SetpointMag=DCLSetPointMag,DCLSetPoint,Setpoint SetpointEnd=DCLSetPointSpecifiedEnd "
    "SetVolt=DCLSetVolt R=DCLR RComp=DCRComp AlphaMin=DCLAlphaMin "
    "Alpha=DCLAlpha GammaMin=DCLGammaMin Gamma=DCLGamma "
    "RectXComm=DCXC InvXComm=DCXC:1 RectRComm=DCRC InvRComm=DCRC:1 "
    "RectBridges=NumBridges InvBridges=NumBridges:1",
    "multisectionline": "BusNumFrom=BusNum BusNumTo=BusNum:1",
    "sim_solution_options": "MVABase=",
    "sim_solution_options_value": "VariableName=Option ValueField=Value",
}
# These move flows or voltages, but are not read.
SKIPPED = ("vscdcline", "mtdcrecord", "mtdcconverter", "dfacts", "voltagedroopcontrol")
FIELD_OF = {
    kind: {
        spelling.lower().removesuffix(":0"): name
        for name, _, older in (pair.partition("=") for pair in pairs.split())
        for spelling in (name, *older.split(","))
    }
    for kind, pairs in _OLDER_NAMES.items()
}
KEYS = {
    "bus": ("Number",),
    "limitset": ("Name",),
    "xfcorrection": ("Number",),
    **dict.fromkeys(("gen", "load", "shunt"), ("BusNum", "ID")),
    "branch": ("BusNumFrom", "BusNumTo", "Circuit"),
    "lineshunt": ("BusNumFrom", "BusNumTo", "Circuit", "BusNumLoc", "ID"),
    "dctransmissionline": ("BusNumRect", "BusNumInv", "Circuit"),
}
